// The work that the relay benchmark times: through a controller, or straight to systemd.
import { Controller, Monitor, Node as NodeApi } from "../../shared/api/contract.generated.ts";
import { CONTROLLER_NAME } from "../../shared/api/names.ts";
import { SystemdManager, SystemdUnit } from "../../shared/api/systemd.generated.ts";
import { decodeShallow } from "../../shared/dbus/codec/body.ts";
import type { Message } from "../../shared/dbus/codec/message.ts";
import { MessageBus } from "../../shared/dbus/message_bus.ts";
import { escapePathElement } from "../../shared/dbus/names.ts";
import { isSignal } from "../../shared/dbus/signals.ts";
import { BUS_DRIVER, BusDriver, Properties } from "../../shared/dbus/standard.ts";
import { ask, CONTROLLER, jobRunner, nodeObject, SYSTEMD } from "./client.ts";
import { repeat } from "./figures.ts";
import type { Stage } from "./stage.ts";

const UNIT = "single.target";
const MONITORS = 10;

export interface Route extends Disposable {
  getProperty(): Promise<unknown>;
  getProperties(): Promise<unknown>;
  listUnits(): Promise<unknown>;
  listFleetUnits?(): Promise<unknown>;
  restart(): Promise<unknown>;
  /** Sets up the listeners, and gives a function that makes a burst and waits until all have it. */
  watchBursts(): Promise<() => Promise<unknown>>;
}

function unitPath(name: string): string {
  return `${SYSTEMD.path}/unit/${escapePathElement(name)}`;
}

class Clients extends DisposableStack {
  async connect(address: string): Promise<MessageBus> {
    return this.adopt(await MessageBus.connect(address), (bus) => bus.close());
  }

  /** `lastState` gives the state of last.target, if a signal carries it. */
  async watchBursts(
    stage: Stage,
    address: string,
    subscribe: (bus: MessageBus) => Promise<unknown>,
    lastState: (message: Message) => unknown,
  ) {
    const trigger = await this.connect(stage.agents[0].busAddress);
    let burst = Promise.withResolvers<void>();
    let arrived = 0;
    await repeat(MONITORS, async () => {
      const bus = await this.connect(address);
      let wentDown = false;
      await subscribe(bus);
      bus.connection.onSignal = (message) => {
        const state = lastState(message);
        if (state === "inactive") wentDown = true;
        if (state !== "active" || !wentDown) return;
        wentDown = false;
        if (++arrived === MONITORS) burst.resolve();
      };
    });
    return async () => {
      [burst, arrived] = [Promise.withResolvers(), 0];
      await ask(trigger, SYSTEMD, SystemdManager.methods.RestartUnit, ["burst.target", "replace"]);
      await burst.promise;
    };
  }
}

export async function throughController(stage: Stage): Promise<Route> {
  const clients = new Clients();
  const { busAddress } = stage.fleet.main;
  const bus = await clients.connect(busAddress);
  const { name } = stage.agents[0];
  const node = nodeObject(name);
  const { GetUnitProperty, GetUnitProperties, ListUnits, RestartUnit } = NodeApi.methods;
  const { UnitStateChanged } = Monitor.signals;
  const runJob = await jobRunner(bus, CONTROLLER_NAME, Controller.signals.JobRemoved);
  return {
    getProperty: () => ask(bus, node, GetUnitProperty, [UNIT, SystemdUnit.name, "ActiveState"]),
    getProperties: () => ask(bus, node, GetUnitProperties, [UNIT, SystemdUnit.name]),
    listUnits: () => ask(bus, node, ListUnits),
    listFleetUnits: () => ask(bus, CONTROLLER, Controller.methods.ListUnits),
    restart: () => runJob(node, RestartUnit, UNIT),
    watchBursts: () =>
      clients.watchBursts(stage, busAddress, async (bus) => {
        const [path] = await bus.call(CONTROLLER, Controller.methods.CreateMonitor, []);
        await bus.call({ ...CONTROLLER, path }, Monitor.methods.Subscribe, [name, "*"]);
        await ask(bus, node, ListUnits);
      }, (message) => {
        if (!isSignal(message, UnitStateChanged)) return undefined;
        const [, unit, state] = decodeShallow(message, UnitStateChanged.args);
        return unit === "last.target" ? state : undefined;
      }),
    [Symbol.dispose]: () => clients.dispose(),
  };
}

/** The floor: the same work on the node's own bus. */
export async function straightToSystemd(
  stage: Stage,
  busAddress = stage.agents[0].busAddress,
): Promise<Route> {
  const clients = new Clients();
  const bus = await clients.connect(busAddress);
  const unit = { ...SYSTEMD, path: unitPath(UNIT) };
  const last = unitPath("last.target");
  const { ListUnits, RestartUnit, Subscribe } = SystemdManager.methods;
  const { PropertiesChanged } = Properties.signals;
  const runJob = await jobRunner(bus, SYSTEMD.destination!, SystemdManager.signals.JobRemoved);
  return {
    getProperty: () => ask(bus, unit, Properties.methods.Get, [SystemdUnit.name, "ActiveState"]),
    getProperties: () => ask(bus, unit, Properties.methods.GetAll, [SystemdUnit.name]),
    listUnits: () => ask(bus, SYSTEMD, ListUnits),
    restart: () => runJob(SYSTEMD, RestartUnit, UNIT),
    watchBursts: () =>
      clients.watchBursts(stage, busAddress, async (bus) => {
        const rule = `type='signal',path_namespace='${SYSTEMD.path}/unit'`;
        await bus.call(BUS_DRIVER, BusDriver.methods.AddMatch, [rule]);
        await bus.call(SYSTEMD, Subscribe, []);
      }, (message) => {
        if (message.path !== last || !isSignal(message, PropertiesChanged)) return undefined;
        return decodeShallow(message, PropertiesChanged.args)[1].lookUp("ActiveState");
      }),
    [Symbol.dispose]: () => clients.dispose(),
  };
}
