import { InternalAgent } from "../../shared/api/internal.generated.ts";
import { LINK_AGENT, WILDCARD } from "../../shared/api/names.ts";
import type { Payload } from "../../shared/dbus/codec/body.ts";
import type { EncodedArray } from "../../shared/dbus/codec/encoded_array.ts";
import type { Connection } from "../../shared/dbus/connection/connection.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import type { Signal } from "../../shared/dbus/interface.ts";
import type { Unit, UnitTable, UnitTableObserver } from "../systemd/unit_table.ts";

const { UnitNew, UnitRemoved, UnitStateChanged, UnitPropertiesChanged } = InternalAgent.signals;

/** The units that one controller has subscribed to. It sends their events to that controller. */
export class Subscriptions implements UnitTableObserver {
  readonly #connection: Connection;
  readonly #units: UnitTable;
  readonly #names = new Set<string>();
  /** Units that systemd is about to load for a start, with how many starts each. */
  readonly #expected = new Map<string, number>();

  constructor(connection: Connection, units: UnitTable) {
    this.#connection = connection;
    this.#units = units;
  }

  /** Starts with the unit's present state, if it is loaded. Subscribing loads nothing. */
  add(name: string): void {
    if (this.#names.has(name)) {
      const text = name === WILDCARD ? "Already wildcard subscribed" : "Already subscribed";
      throw new DBusError(ErrorName.Failed, text);
    }
    this.#names.add(name);
    if (name === WILDCARD) return this.#emit(UnitNew, [name, "virtual"]);
    const unit = this.#units.get(name);
    if (unit === undefined) return;
    this.#emit(UnitNew, [name, "virtual"]);
    this.#emit(UnitStateChanged, [name, unit.active, unit.sub, "virtual"]);
  }

  remove(name: string): void {
    if (this.#names.delete(name)) return;
    const text = name === WILDCARD ? "No wildcard subscription active" : "Not subscribed";
    throw new DBusError(ErrorName.Failed, text);
  }

  /**
   * Sends no `UnitRemoved` for a unit until the returned function is called. Any `systemctl status`
   * loads and unloads a unit, and a waiting proxy would take that for a target that does not exist.
   */
  expectStart(name: string): () => void {
    this.#expected.set(name, (this.#expected.get(name) ?? 0) + 1);
    return () => {
      const left = (this.#expected.get(name) ?? 1) - 1;
      if (left > 0) this.#expected.set(name, left);
      else this.#expected.delete(name);
    };
  }

  /**
   * Tells waiting proxies that a unit will not start. The protocol can say that only as the real
   * state `failed`, so the unit's true state is sent after it, for monitors.
   */
  reportFailedStart(name: string): void {
    this.#emit(UnitStateChanged, [name, "failed", "failed", "real"]);
    const unit = this.#units.get(name);
    if (unit === undefined) this.#emit(UnitRemoved, [name]);
    else if (unit.active !== "failed") {
      this.#emit(UnitStateChanged, [name, unit.active, unit.sub, "virtual"]);
    }
  }

  unitLoaded({ name }: Unit): void {
    if (this.follows(name)) this.#emit(UnitNew, [name, "real"]);
  }

  unitUnloaded({ name }: Unit): void {
    if (this.follows(name) && !this.#expected.has(name)) this.#emit(UnitRemoved, [name]);
  }

  unitChanged({ name, active, sub }: Unit): void {
    if (this.follows(name)) this.#emit(UnitStateChanged, [name, active, sub, "real"]);
  }

  unitPropertiesChanged({ name }: Unit, interfaceName: string, values: EncodedArray): void {
    if (this.follows(name)) {
      this.#emit(UnitPropertiesChanged, [name, interfaceName, values]);
    }
  }

  follows(name: string): boolean {
    return this.#names.has(WILDCARD) || this.#names.has(name);
  }

  #emit<Values extends unknown[]>(signal: Signal<Values>, args: NoInfer<Payload<Values>>): void {
    this.#connection.emit(LINK_AGENT, signal, args);
  }
}
