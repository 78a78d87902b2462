import type { Bus } from "../../dbus/bus.ts";
import type { Variant } from "../../dbus/values.ts";
import { Controller, Monitor } from "../contract.generated.ts";
import { CONTROLLER_NAME, ROOT_PATH, WILDCARD } from "../names.ts";
import { NotRunningError } from "./errors.ts";
import type { EventQueue, EventStream, StreamOptions } from "./event_stream.ts";
import { listenAll } from "./listen_all.ts";
import { watchNameOwner } from "./name_owner.ts";
import { createProxy, type ObjectProxy } from "./proxy.ts";

/** `reason` is `real` from systemd, and `virtual` for a new subscription or a node's coming or going. */
export type UnitEvent =
  & { readonly node: string; readonly unit: string }
  & (
    | { readonly type: "new" | "removed"; readonly reason: string }
    | {
      readonly type: "state";
      readonly activeState: string;
      readonly subState: string;
      readonly reason: string;
    }
    | {
      readonly type: "properties";
      readonly interface: string;
      readonly properties: Map<string, Variant>;
    }
  );

export interface MonitorOptions extends StreamOptions {
  /** A node's name; all nodes by default. */
  node?: string;
  /** Unit names; all units by default. With none, subscribe later through `api`. */
  units?: string[];
  /** Whether to deliver `properties` events; true by default. */
  properties?: boolean;
}

/** A monitor's events. It fails with `NotRunningError` when the controller goes away. */
export interface UnitMonitor extends EventStream<UnitEvent> {
  readonly path: string;
  /** Every member of `org.eclipse.bluechi.Monitor`, for more subscriptions and for peers. */
  readonly api: ObjectProxy<typeof Monitor>;
}

/** Creates a monitor that feeds `queue` and lasts as long. */
export async function openMonitor(
  bus: Bus,
  queue: EventQueue<UnitEvent>,
  { node = WILDCARD, units = [WILDCARD], properties = true, signal }: MonitorOptions,
): Promise<UnitMonitor> {
  const destination = CONTROLLER_NAME;
  // Paths are used again after a restart: from then on this one may be someone else's monitor.
  let orphaned = false;
  queue.use(
    await watchNameOwner(bus, destination, (_owner, previous) => {
      if (previous === undefined) return;
      orphaned = true;
      queue.fail(new NotRunningError("controller"));
    }),
  );
  const path = await createProxy(bus, { destination, path: ROOT_PATH }, Controller).CreateMonitor();
  const api = createProxy(bus, { destination, path }, Monitor);
  queue.defer(() => orphaned || api.Close());

  const listeners = [
    api.on("UnitNew", (node, unit, reason) => queue.push({ type: "new", node, unit, reason })),
    api.on("UnitRemoved", (node, unit, reason) => {
      queue.push({ type: "removed", node, unit, reason });
    }),
    api.on("UnitStateChanged", (node, unit, activeState, subState, reason) => {
      queue.push({ type: "state", node, unit, activeState, subState, reason });
    }),
  ];
  if (properties) {
    listeners.push(api.on("UnitPropertiesChanged", (node, unit, name, properties) => {
      queue.push({ type: "properties", node, unit, interface: name, properties });
    }));
  }
  queue.use(await listenAll(...listeners));
  if (units.length > 0) await api.SubscribeList(node, units, { signal });
  return Object.assign(queue, { path, api });
}
