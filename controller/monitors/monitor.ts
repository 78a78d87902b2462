import { Monitor as MonitorApi } from "../../shared/api/contract.generated.ts";
import { monitorPath, WILDCARD } from "../../shared/api/names.ts";
import type { Caller } from "../../shared/daemon/access.ts";
import type { ApiBus } from "../../shared/daemon/api_bus.ts";
import type { Fleet } from "../fleet/fleet.ts";
import type { FleetNode } from "../fleet/fleet_node.ts";
import type { UnitEvent, UnitObserver } from "../fleet/unit_event.ts";
import type { MonitorDelivery } from "./monitor_delivery.ts";

const { PeerRemoved } = MonitorApi.signals;

export interface Subscription {
  /** A name or the wildcard. It need not be configured, now or ever. */
  readonly node: string;
  readonly units: readonly string[];
  /** How much it counts towards its owner's quota. */
  readonly weight: number;
}

interface MonitorPeer {
  readonly name: string;
  readonly stopWatching: () => void;
}

/** One client's subscriptions, and the clients that hear of them. */
export class Monitor implements UnitObserver {
  readonly path: string;
  readonly owner: Caller;
  readonly #subscriptions = new Map<number, Subscription>();
  readonly #peers = new Map<number, MonitorPeer>();
  readonly #api: ApiBus;
  readonly #fleet: Fleet;
  readonly #delivery: MonitorDelivery;

  constructor(id: number, owner: Caller, api: ApiBus, fleet: Fleet, delivery: MonitorDelivery) {
    this.path = monitorPath(id);
    this.owner = owner;
    this.#api = api;
    this.#fleet = fleet;
    this.#delivery = delivery;
  }

  get subscriptionIds(): number[] {
    return [...this.#subscriptions.keys()];
  }

  get peerIds(): number[] {
    return [...this.#peers.keys()];
  }

  subscribe(id: number, subscription: Subscription): void {
    this.#subscriptions.set(id, subscription);
    for (const node of this.#nodesOf(subscription)) this.#watch(node, subscription);
  }

  /** Returns what it ended, if the id was this monitor's. */
  unsubscribe(id: number): Subscription | undefined {
    const subscription = this.#subscriptions.get(id);
    if (subscription === undefined) return undefined;
    this.#subscriptions.delete(id);
    for (const node of this.#nodesOf(subscription)) {
      for (const unit of subscription.units) node.watches.remove(unit, this);
    }
    return subscription;
  }

  nodeAdded(node: FleetNode): void {
    for (const subscription of this.#subscriptions.values()) {
      if ([WILDCARD, node.name].includes(subscription.node)) this.#watch(node, subscription);
    }
  }

  reaches(name: string): boolean {
    return name === this.owner.name || this.#peers.values().some((peer) => peer.name === name);
  }

  addPeer(id: number, name: string): void {
    this.#peers.set(id, {
      name,
      stopWatching: this.#api.whenGone(name, () => this.#peers.delete(id)),
    });
  }

  /** Returns whether the id was this monitor's. */
  removePeer(id: number, reason: string): boolean {
    const peer = this.#peers.get(id);
    if (peer === undefined) return false;
    this.#peers.delete(id);
    peer.stopWatching();
    this.#api.emit({ destination: peer.name, path: this.path }, PeerRemoved, [reason]);
    return true;
  }

  onUnitEvent(node: string, unit: string, event: UnitEvent): void {
    const { owner, path } = this;
    this.#delivery.send(owner.name, path, node, unit, event);
    for (const { name } of this.#peers.values()) this.#delivery.send(name, path, node, unit, event);
  }

  #nodesOf({ node: name }: Subscription): FleetNode[] {
    if (name === WILDCARD) return this.#fleet.list();
    const node = this.#fleet.get(name);
    return node === undefined ? [] : [node];
  }

  #watch(node: FleetNode, { units }: Subscription): void {
    for (const unit of units) node.watches.add(unit, this);
  }
}
