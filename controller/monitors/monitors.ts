import { Monitor as MonitorApi } from "../../shared/api/contract.generated.ts";
import { OPERATORS_GROUP, WILDCARD } from "../../shared/api/names.ts";
import { accountOf, type Caller } from "../../shared/daemon/access.ts";
import type { ApiBus } from "../../shared/daemon/api_bus.ts";
import { Quota } from "../../shared/daemon/quota.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import { isUniqueName } from "../../shared/dbus/names.ts";
import type { Call } from "../../shared/dbus/server/call.ts";
import { implement, type MethodHandler } from "../../shared/dbus/server/implementation.ts";
import { LINK_LIMITS, MAX_UNIT_NAME_LENGTH } from "../../shared/link/limits.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { FleetNode } from "../fleet/fleet_node.ts";
import { Monitor } from "./monitor.ts";
import { MonitorDelivery } from "./monitor_delivery.ts";

const MAX_MONITORS = 1024;
/** One unit on one node counts once, so a subscription to every node counts once per node. */
const MAX_WATCHED_UNITS = 100_000;
/** A node that returns is sent all of its subscriptions at once, and its link must hold them. */
const MAX_UNITS_PER_NODE = 4096;
/** The longest name that systemd allows. A longer one counts as several. */
const BYTES_PER_UNIT = 255;
const MAX_PEERS = 256;
/** Each peer multiplies its monitor's signals. */
const MAX_PEERS_IN_ALL = 1024;

const encoder = new TextEncoder();

function loadOf(units: readonly string[]): number {
  const sizes = units.map((unit) => Math.ceil(encoder.encode(unit).length / BYTES_PER_UNIT));
  return sizes.reduce((sum, size) => sum + size, 0);
}

/** Serves the monitors, and keeps each client within its quotas. */
export class Monitors {
  readonly #api: ApiBus;
  readonly #fleet: Fleet;
  readonly #delivery: MonitorDelivery;
  /** Each with the function that stops watching for its owner to leave the bus. */
  readonly #open = new Map<Monitor, () => void>();
  readonly #monitorQuota = new Quota(MAX_MONITORS, "monitors");
  readonly #watchQuota = new Quota(MAX_WATCHED_UNITS, "subscribed units");
  readonly #nodeQuota = new Quota(MAX_UNITS_PER_NODE, "subscribed units on one node");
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
    if (monitor.owner.role !== "operator") this.#requireRoomOn(node);
    const account = accountOf(monitor.owner);
    const nodeCount = node === WILDCARD ? this.#fleet.size : 1;
    const weight = Math.max(units.length, 1) * Math.max(nodeCount, 1);
    this.#nodeQuota.require(`${account} ${node}`, loadOf(units));
    this.#watchQuota.take(account, weight);
    this.#nodeQuota.take(`${account} ${node}`, loadOf(units));
    monitor.subscribe(++this.#lastSubscriptionId, { node, units, weight });
    return this.#lastSubscriptionId;
  }

  #unsubscribe(monitor: Monitor, id: number): boolean {
    const ended = monitor.unsubscribe(id);
    if (ended === undefined) return false;
    const account = accountOf(monitor.owner);
    this.#watchQuota.give(account, ended.weight);
    this.#nodeQuota.give(`${account} ${ended.node}`, loadOf(ended.units));
    return true;
  }

  /**
   * `Subscribe` does not wait for the node. Without this, a client could fill the link's backlog.
   */
  #requireRoomOn(name: string): void {
    const nodes = name === WILDCARD ? this.#fleet.list() : [this.#fleet.get(name)];
    const busy = nodes.find((it) =>
      (it?.link?.connection.backlog ?? 0) > LINK_LIMITS.backlogBytes / 4
    );
    if (busy === undefined) return;
    throw new DBusError(ErrorName.LimitsExceeded, `Node '${busy.name}' is behind; try again later`);
  }

  #addPeer(monitor: Monitor, name: string): number {
    if (!isUniqueName(name)) {
      throw new DBusError(ErrorName.InvalidArgs, `Peer name '${name}' is not a valid bus name`);
    }
    if (monitor.reaches(name)) {
      throw new DBusError(ErrorName.InvalidArgs, `Peer name '${name}' has already been added`);
    }
    const account = accountOf(monitor.owner);
    const inAll = this.#open.keys().filter(({ owner }) => accountOf(owner) === account)
      .reduce((sum, { peerIds }) => sum + peerIds.length, 0);
    if (monitor.peerIds.length >= MAX_PEERS || inAll >= MAX_PEERS_IN_ALL) {
      const text = `A monitor has at most ${MAX_PEERS} peers, and a client ${MAX_PEERS_IN_ALL}`;
      throw new DBusError(ErrorName.LimitsExceeded, text);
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
