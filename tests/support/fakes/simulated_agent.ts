// A simulated agent, for scale and for bad input. It speaks the real protocol over a real socket,
// but there is no systemd behind it.
import { encodeRecord } from "../../../shared/api/health.ts";
import {
  InternalAgent,
  InternalController,
  InternalInspection,
} from "../../../shared/api/internal.generated.ts";
import { LINK_AGENT_PATH, LINK_CONTROLLER_PATH } from "../../../shared/api/names.ts";
import { encodeBody, type Payload } from "../../../shared/dbus/codec/body.ts";
import type { Connection } from "../../../shared/dbus/connection/connection.ts";
import { dial } from "../../../shared/dbus/connection/dial.ts";
import { DBusError, ErrorName } from "../../../shared/dbus/errors.ts";
import type { Signal } from "../../../shared/dbus/interface.ts";
import { escapePathElement } from "../../../shared/dbus/names.ts";
import type { Call } from "../../../shared/dbus/server/call.ts";
import {
  type Handlers,
  implement,
  type Implementation,
} from "../../../shared/dbus/server/implementation.ts";
import { ObjectTree } from "../../../shared/dbus/server/object_tree.ts";
import { dialController } from "../../../shared/link/dial_controller.ts";
import type { TlsContext } from "../../../shared/link/tls/tls_context.ts";

type AgentHandlers = Handlers<typeof InternalAgent, SimulatedAgent>;

const { methods, signals } = InternalAgent;
const MAX_BACKLOG_BYTES = 8 * 1024 * 1024;

/** The name of a simulated node's nth unit. Each is active. */
export function simulatedUnit(index: number): string {
  return `unit-${index}.service`;
}

function unsupported(): never {
  throw new DBusError(ErrorName.NotSupported, "A simulated agent cannot do that");
}

function defaultHandlers(unitCount: number): Partial<AgentHandlers> {
  const rows = Array.from({ length: unitCount }, (_, index) => {
    const name = simulatedUnit(index);
    const path = `/org/freedesktop/systemd1/unit/${escapePathElement(name)}`;
    return [name, `Simulated unit ${index}`, "loaded", "active", "running", "", path, 0, "", "/"];
  });
  const listing = encodeBody(methods.ListUnits.out.signature, [rows]);
  const accept = (_: SimulatedAgent, call: Call<unknown[], []>): void => call.reply([]);
  const job = (agent: SimulatedAgent, call: Call<[string, string, number], []>): void => {
    const [, , id] = call.args();
    call.reply([]);
    agent.emit(signals.JobDone, [id, "done"]);
  };
  return {
    ...Object.fromEntries(Object.keys(methods).map((name) => [name, unsupported])),
    ...{ StartUnit: job, StopUnit: job, RestartUnit: job, ReloadUnit: job },
    ...{ Unsubscribe: accept, StartDep: accept, StopDep: accept, JobCancel: accept },
    ListUnits({ connection }, call): void {
      call.reply(listing);
      // Else its own backlog would refuse a part of a burst, and chance would decide how large.
      if (connection.backlog > MAX_BACKLOG_BYTES) connection.pauseUntil(connection.drained());
    },
    GetUnitProperty: (_, call) => call.reply([{ signature: "s", value: "active" }]),
    Subscribe(agent, call): void {
      const [unit] = call.args();
      call.reply([]);
      agent.emit(signals.UnitNew, [unit, "virtual"]);
      if (unit !== "*") {
        agent.emit(signals.UnitStateChanged, [unit, "active", "running", "virtual"]);
      }
    },
  };
}

/** How agents answer. By default they list `units` units, and end each job at once as `done`. */
export function behaviour(
  { units = 10, ...handlers }: { units?: number } & Partial<AgentHandlers> = {},
): Implementation<SimulatedAgent> {
  return implement(InternalAgent, { ...defaultHandlers(units), ...handlers } as AgentHandlers);
}

const APPLICATIONS = ["shop", "database", "metrics"].map((app) => {
  const time = "2026-01-01T00:00:00.000Z";
  const row = { app, version: "1.0", release: "0123456789ab", state: "deployed", by: "ada@main" };
  return new Map(Object.entries({ ...row, time, given: time }));
});

const GIGABYTE = 2 ** 30;
const HEALTH = [
  encodeRecord("system", {
    version: "0.3.0",
    cpus: 4,
    load1: 0.2,
    memorySize: 4 * GIGABYTE,
    memoryAvailable: GIGABYTE,
  }),
  ...["/", "/boot", "/run"].map((path) =>
    encodeRecord("disk", {
      path,
      size: 2 * GIGABYTE,
      used: GIGABYTE,
      available: GIGABYTE,
      inodes: 9,
      inodesFree: 5,
    })
  ),
  ...APPLICATIONS.map((row) => encodeRecord("application", Object.fromEntries(row))),
  ...Array.from(
    { length: 8 },
    (_, at) =>
      encodeRecord("roll", {
        id: `roll-${at}`,
        time: `2026-01-0${at + 1}T00:00:00.000Z`,
        kind: "deploy",
        app: "shop",
        version: "1.0",
        by: "ada@main",
        nodes: 1,
        result: "done",
        age: 600,
      }),
  ),
];

const INSPECTION = implement<typeof InternalInspection, SimulatedAgent>(InternalInspection, {
  GetFacts: unsupported,
  GetUnitProcesses: unsupported,
  GetHealth: (_, call) => call.reply([BigInt(Date.now()) * 1000n, HEALTH]),
  GetApplications: (_, call) => call.reply([APPLICATIONS]),
});

export class SimulatedAgent implements Disposable {
  readonly name: string;
  readonly connection: Connection;
  readonly closed: Promise<Error>;

  /** Connects and registers. @throws If either fails. */
  static async connect(
    address: string,
    name: string,
    answers: Implementation<SimulatedAgent> = behaviour(),
    tlsContext?: TlsContext,
  ): Promise<SimulatedAgent> {
    const options = {
      tlsContext,
      serverName: undefined,
      signal: AbortSignal.timeout(25_000),
      onConnected() {},
    };
    const adopt = (link: Connection) => new SimulatedAgent(name, link, answers);
    const agent = tlsContext
      ? await dialController({ address, showsResolved: false }, options, adopt)
      : adopt(await dial(address));
    const controller = { path: LINK_CONTROLLER_PATH };
    await agent.connection.call(controller, InternalController.methods.Register, [name])
      .catch((error) => {
        agent.connection.close();
        throw error;
      });
    return agent;
  }

  private constructor(name: string, link: Connection, answers: Implementation<SimulatedAgent>) {
    this.name = name;
    this.connection = link;
    this.closed = new Promise((resolve) => link.onClose = resolve);
    const objects = new ObjectTree();
    objects.add<SimulatedAgent>(LINK_AGENT_PATH, this, [answers, INSPECTION]);
    link.onCall = (message) => objects.dispatch(link, message);
  }

  emit<Values extends unknown[]>(signal: Signal<Values>, args: NoInfer<Payload<Values>>): void {
    this.connection.emit({ path: LINK_AGENT_PATH }, signal, args);
  }

  [Symbol.dispose](): void {
    this.connection.close();
  }
}
