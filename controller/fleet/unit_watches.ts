import { InternalAgent } from "../../shared/api/internal.generated.ts";
import { WILDCARD } from "../../shared/api/names.ts";
import { setTimer } from "../../shared/async/timers.ts";
import { decodeBody } from "../../shared/dbus/codec/body.ts";
import type { ReplyHandler } from "../../shared/dbus/connection/pending_calls.ts";
import { DBusError } from "../../shared/dbus/errors.ts";
import { MAX_UNIT_NAME_LENGTH } from "../../shared/link/limits.ts";
import {
  catchUp,
  stateAfter,
  type UnitEvent,
  type UnitObserver,
  type UnitState,
} from "./unit_event.ts";

const { Subscribe, Unsubscribe, ListUnits } = InternalAgent.methods;

/** The wildcard is reported as a unit that runs for as long as its node is online. */
const WILDCARD_STATE: UnitState = { active: "active", sub: "running" };
const OFFLINE_EVENT: UnitEvent = {
  kind: "state",
  active: "inactive",
  sub: "agent-offline",
  reason: "virtual",
};

/** For so many units of a node, the state last sent to the wildcard's observers is remembered. */
const MAX_REMEMBERED_UNITS = 4096;

const CORRECTION_RETRY_MS = 1000;

/** The part of a node that its watches use. */
interface WatchedNode {
  readonly name: string;
  /** A new object each time that the node comes online. */
  readonly link: object | undefined;
  post(method: typeof Subscribe, args: [unit: string]): void;
  request(method: typeof ListUnits, args: [], onReply: ReplyHandler): void;
}

interface Watch {
  /** Each observer, with the number of its subscriptions to this name. */
  readonly observers: Map<UnitObserver, number>;
  state: UnitState | undefined;
}

/** The observers of one node's units. The agent gets one subscription for each name. */
export class UnitWatches {
  readonly #node: WatchedNode;
  readonly #watches = new Map<string, Watch>();
  /** Oldest first. After an outage it is compared with systemd's list, to send what was missed. */
  #wildcardStates: Map<string, UnitState | undefined> | undefined;

  constructor(node: WatchedNode) {
    this.#node = node;
  }

  /** A name's first observer gets its state from the agent. Later ones get the remembered state. */
  add(unit: string, observer: UnitObserver): void {
    let watch = this.#watches.get(unit);
    if (watch === undefined) {
      this.#watches.set(unit, watch = { observers: new Map(), state: undefined });
      if (unit === WILDCARD) this.#wildcardStates = new Map();
      this.#subscribe(unit);
    }
    watch.observers.set(observer, (watch.observers.get(observer) ?? 0) + 1);
    for (const event of catchUp(undefined, watch.state)) {
      observer.onUnitEvent(this.#node.name, unit, event);
    }
  }

  remove(unit: string, observer: UnitObserver): void {
    const observers = this.#watches.get(unit)?.observers;
    const count = observers?.get(observer);
    if (observers === undefined || count === undefined) return;
    if (count > 1) observers.set(observer, count - 1);
    else observers.delete(observer);
    if (observers.size > 0) return;
    this.#watches.delete(unit);
    if (unit === WILDCARD) this.#wildcardStates = undefined;
    this.#node.post(Unsubscribe, [unit]);
  }

  /** Passes an event on, once to each observer of the unit or of the wildcard. */
  publish(unit: string, event: UnitEvent): void {
    const named = this.#watches.get(unit);
    if (named !== undefined) {
      const wildcardBegins = unit === WILDCARD && event.kind === "new";
      named.state = wildcardBegins ? WILDCARD_STATE : stateAfter(event, named.state);
      for (const observer of named.observers.keys()) {
        observer.onUnitEvent(this.#node.name, unit, event);
      }
    }
    if (unit !== WILDCARD) this.#publishByWildcard(unit, event, named);
  }

  nodeConnected(): void {
    for (const unit of this.#watches.keys()) this.#subscribe(unit);
    if (this.#wildcardStates?.size) this.#sendMissedStates();
  }

  nodeDisconnected(): void {
    for (const [unit, { state }] of this.#watches) {
      if (state === undefined) continue;
      if (state.active !== "inactive") this.publish(unit, OFFLINE_EVENT);
      this.publish(unit, { kind: "removed", reason: "virtual" });
    }
  }

  #subscribe(unit: string): void {
    // The agent of BlueChi 1.2.2 keeps subscriptions across links, and sends no state for a
    // repeated `Subscribe`. So the old one is ended first.
    this.#node.post(Unsubscribe, [unit]);
    this.#node.post(Subscribe, [unit]);
  }

  #publishByWildcard(unit: string, event: UnitEvent, named: Watch | undefined): void {
    const told = this.#wildcardStates;
    if (told === undefined) return;
    if (event.kind !== "properties") remember(told, unit, stateAfter(event, undefined));
    for (const observer of this.#watches.get(WILDCARD)?.observers.keys() ?? []) {
      if (!named?.observers.has(observer)) observer.onUnitEvent(this.#node.name, unit, event);
    }
  }

  #sendMissedStates(): void {
    const { link } = this.#node;
    const retry = (): unknown => this.#node.link === link && this.#sendMissedStates();
    this.#node.request(ListUnits, [], (reply) => {
      // The node's systemd may be re-executing.
      if (reply instanceof DBusError) return void setTimer(retry, CORRECTION_RETRY_MS);
      const [units] = decodeBody(reply, ListUnits.out);
      const actual = new Map(units.map(([name, , , active, sub]) => [name, { active, sub }]));
      for (const [unit, told] of [...this.#wildcardStates ?? []]) {
        for (const event of catchUp(told, actual.get(unit))) this.publish(unit, event);
      }
    });
  }
}

function remember(
  told: Map<string, UnitState | undefined>,
  unit: string,
  state: UnitState | undefined,
): void {
  told.delete(unit);
  const length = unit.length + (state === undefined ? 0 : state.active.length + state.sub.length);
  if (length <= MAX_UNIT_NAME_LENGTH) told.set(unit, state);
  if (told.size > MAX_REMEMBERED_UNITS) told.delete(told.keys().next().value as string);
}
