import { Monitor as MonitorApi } from "../shared/api/contract.generated.ts";
import { OPERATORS_GROUP, WILDCARD } from "../shared/api/names.ts";
import { accountOf, type Caller } from "../shared/daemon/access.ts";
import type { ApiBus } from "../shared/daemon/api_bus.ts";
import type { Call } from "../shared/dbus/call.ts";
import { DBusError, ErrorName } from "../shared/dbus/errors.ts";
import { implement, type MethodHandler } from "../shared/dbus/implementation.ts";
import { isUniqueName } from "../shared/dbus/names.ts";
import { MAX_UNIT_NAME_LENGTH } from "../shared/link/limits.ts";
import type { Fleet } from "./fleet.ts";
import type { FleetNode } from "./fleet_node.ts";
import { Monitor } from "./monitor.ts";
import { MonitorDelivery } from "./monitor_delivery.ts";
import { Quota } from "./quota.ts";

const MAX_MONITORS = 1024;
/** One unit on one node counts once, so a subscription to every node counts once per node. */
const MAX_WATCHED_UNITS = 100_000;
const MAX_PEERS = 256;

/** Serves the monitors, and keeps each client within its share. */
export class Monitors {
  readonly #api: ApiBus;
  readonly #fleet: Fleet;
  readonly #delivery: MonitorDelivery;
  /** With the function that stops waiting for its owner to leave. */
  readonly #open = new Map<Monitor, () => void>();
  readonly #monitorQuota = new Quota(MAX_MONITORS, "monitors");
  readonly #watchQuota = new Quota(MAX_WATCHED_UNITS, "subscribed units");
  #lastMonitorId = 0;
  #lastPeerId = 0;
  /** Clients of BlueChi 1.2.2 see 2 as the first. */
  #lastSubscriptionId = 1;

  constructor(api: ApiBus, fleet: Fleet) {
    this.#api = api;
    this.#fleet = fleet;
    this.#delivery = new MonitorDelivery(api);
  }

  create(owner: Caller): Monitor {
    this.#monitorQuota.take(accountOf(owner), 1);
    const id = ++this.#lastMonitorId;
    const monitor = new Monitor(id, owner, this.#api, this.#fleet, this.#delivery);
    this.#open.set(monitor, this.#api.whenGone(owner.name, () => this.#close(monitor)));
    this.#api.objects.add(monitor.path, monitor, this.#object);
    return monitor;
  }

  nodeAdded(node: FleetNode): void {
    for (const monitor of this.#open.keys()) monitor.nodeAdded(node);
  }

  readonly #object = [implement<typeof MonitorApi, Monitor>(MonitorApi, {
    Subscribe: this.#guarded((monitor, call) => {
      const [node, unit] = call.args();
      call.reply([this.#subscribe(monitor, node, [unit])]);
    }),
    SubscribeList: this.#guarded((monitor, call) => {
      call.reply([this.#subscribe(monitor, ...call.args())]);
    }),
    Unsubscribe: this.#guarded((monitor, call) => {
      const [id] = call.args();
      if (this.#unsubscribe(monitor, id)) return call.reply([]);
      throw new DBusError(ErrorName.Failed, `Subscription '${id}' not found`);
    }),
    AddPeer: this.#guarded((monitor, call) => call.reply([this.#addPeer(monitor, ...call.args())])),
    RemovePeer: this.#guarded((monitor, call) => {
      const [id, reason] = call.args();
      if (monitor.removePeer(id, reason)) return call.reply([]);
      throw new DBusError(ErrorName.Failed, `Peer with ID '${id}' not found.`);
    }),
    Close: this.#guarded((monitor, call) => {
      this.#close(monitor);
      call.reply([]);
    }),
  })];

  #guarded<In extends unknown[], Out extends unknown[]>(
    handler: MethodHandler<Monitor, In, Out>,
  ): MethodHandler<Monitor, In, Out> {
    return (monitor, call: Call<In, Out>) => {
      const { uid, role } = this.#api.callerOf(call);
      if (role === "operator" || uid === monitor.owner.uid) return handler(monitor, call);
      throw new DBusError(
        ErrorName.AccessDenied,
        `Access denied: another user's monitor is for members of the group ${OPERATORS_GROUP}`,
      );
    };
  }

  #subscribe(monitor: Monitor, node: string, list: string[]): number {
    const units = [...new Set(list)];
    if ([node, ...units].some((name) => name.length > MAX_UNIT_NAME_LENGTH)) {
      throw new DBusError(ErrorName.LimitsExceeded, `A name is over ${MAX_UNIT_NAME_LENGTH} long`);
    }
    const nodeCount = node === WILDCARD ? this.#fleet.size : 1;
    const weight = Math.max(units.length, 1) * Math.max(nodeCount, 1);
    this.#watchQuota.take(accountOf(monitor.owner), weight);
    monitor.subscribe(++this.#lastSubscriptionId, { node, units, weight });
    return this.#lastSubscriptionId;
  }

  #unsubscribe(monitor: Monitor, id: number): boolean {
    const ended = monitor.unsubscribe(id);
    if (ended !== undefined) this.#watchQuota.give(accountOf(monitor.owner), ended.weight);
    return ended !== undefined;
  }

  #addPeer(monitor: Monitor, name: string): number {
    if (!isUniqueName(name)) {
      throw new DBusError(ErrorName.InvalidArgs, `Peer name '${name}' is not a valid bus name`);
    }
    if (monitor.reaches(name)) {
      throw new DBusError(ErrorName.InvalidArgs, `Peer name '${name}' has already been added`);
    }
    if (monitor.peerIds.length >= MAX_PEERS) {
      throw new DBusError(ErrorName.LimitsExceeded, `A monitor has at most ${MAX_PEERS} peers`);
    }
    monitor.addPeer(++this.#lastPeerId, name);
    return this.#lastPeerId;
  }

  #close(monitor: Monitor): void {
    for (const id of monitor.subscriptionIds) this.#unsubscribe(monitor, id);
    for (const id of monitor.peerIds) monitor.removePeer(id, "monitor closed");
    this.#open.get(monitor)?.();
    this.#open.delete(monitor);
    this.#monitorQuota.give(accountOf(monitor.owner), 1);
    this.#api.objects.remove(monitor.path);
  }
}
