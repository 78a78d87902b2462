import { Monitor as MonitorApi } from "../../shared/api/contract.generated.ts";
import { delay } from "../../shared/async/delay.ts";
import type { ApiBus } from "../../shared/daemon/api_bus.ts";
import type { Target } from "../../shared/dbus/bus.ts";
import { MAX_UNIT_NAME_LENGTH } from "../../shared/link/limits.ts";
import { log } from "../../shared/log/mod.ts";
import type { UnitEvent } from "../fleet/unit_event.ts";

const { UnitNew, UnitRemoved, UnitStateChanged, UnitPropertiesChanged } = MonitorApi.signals;

const CHECK_EVERY_BYTES = 1024 * 1024;
const CAUGHT_UP_LAG = 0.1;
const POLL_MS = 250;
/** For each client. Past it, the unit with the oldest event is forgotten. */
const MAX_MISSED_UNITS = 65_536;
const MAX_COUNTED_CLIENTS = 4096;

/** The events of one unit that a client has missed: the last of each kind. */
interface Missed {
  readonly path: string;
  readonly node: string;
  readonly unit: string;
  readonly events: UnitEvent[];
}

/**
 * Sends monitors' signals, but holds back those for a client that does not read. The bus counts
 * unread signals against their sender: dbus-daemon would stop reading from the controller, and
 * dbus-broker would disconnect it. Once the client reads again, it gets each unit's last state.
 */
export class MonitorDelivery {
  readonly #api: ApiBus;
  readonly #bytesSinceCheck = new Map<string, number>();
  readonly #behind = new Map<string, Map<string, Missed>>();

  constructor(api: ApiBus) {
    this.#api = api;
  }

  send(client: string, path: string, node: string, unit: string, event: UnitEvent): void {
    const missed = this.#behind.get(client);
    if (missed !== undefined) return keep(missed, path, node, unit, event);
    const before = this.#api.backlog;
    this.#emit({ destination: client, path }, node, unit, event);
    const bytes = (this.#bytesSinceCheck.get(client) ?? 0) + this.#api.backlog - before;
    if (this.#bytesSinceCheck.size >= MAX_COUNTED_CLIENTS) this.#bytesSinceCheck.clear();
    this.#bytesSinceCheck.set(client, bytes < CHECK_EVERY_BYTES ? bytes : 0);
    if (bytes >= CHECK_EVERY_BYTES) this.#check(client);
  }

  async #check(client: string): Promise<void> {
    const api = this.#api;
    if (await api.lagOf(client) < 1 || this.#behind.has(client)) return;
    log.warn(`Client ${client} is not reading its monitors' signals; holding back the latest ones`);
    const missed = new Map<string, Missed>();
    this.#behind.set(client, missed);
    const gone = new AbortController();
    const stopWatching = api.whenGone(client, () => gone.abort());
    while (!gone.signal.aborted && await api.lagOf(client) > CAUGHT_UP_LAG) {
      await delay(POLL_MS, gone.signal);
    }
    stopWatching();
    this.#behind.delete(client);
    if (gone.signal.aborted) return;
    log.info(`Client ${client} is reading again`);
    for (const { path, node, unit, events } of missed.values()) {
      for (const event of events) this.send(client, path, node, unit, event);
    }
  }

  #emit(origin: Target, node: string, unit: string, event: UnitEvent): void {
    const api = this.#api;
    switch (event.kind) {
      case "new":
        return api.emit(origin, UnitNew, [node, unit, event.reason]);
      case "removed":
        return api.emit(origin, UnitRemoved, [node, unit, event.reason]);
      case "state":
        return api.emit(origin, UnitStateChanged, [
          node,
          unit,
          event.active,
          event.sub,
          event.reason,
        ]);
      case "properties":
        return api.emit(origin, UnitPropertiesChanged, [node, unit, event.interface, event.values]);
    }
  }
}

function keep(
  missed: Map<string, Missed>,
  path: string,
  node: string,
  unit: string,
  event: UnitEvent,
): void {
  if (event.kind === "properties") return;
  const stateLength = event.kind === "state" ? event.active.length + event.sub.length : 0;
  if (unit.length + stateLength > MAX_UNIT_NAME_LENGTH) return;
  const key = `${path}\0${node}\0${unit}`;
  // UnitNew makes the unit's earlier events irrelevant.
  const earlier = event.kind === "new" ? [] : missed.get(key)?.events ?? [];
  const events = earlier.filter(({ kind }) => kind !== event.kind);
  events.push({ ...event, reason: "virtual" });
  missed.delete(key);
  missed.set(key, { path, node, unit, events });
  if (missed.size > MAX_MISSED_UNITS) missed.delete(missed.keys().next().value as string);
}
