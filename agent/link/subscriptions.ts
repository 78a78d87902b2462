import { InternalAgent } from "../../shared/api/internal.generated.ts";
import { WILDCARD } from "../../shared/api/names.ts";
import type { EncodedArray } from "../../shared/dbus/encoded_array.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import type { Session } from "./controller_link.ts";
import type { Unit, UnitTableObserver } from "../systemd/unit_table.ts";

const { UnitNew, UnitRemoved, UnitStateChanged, UnitPropertiesChanged } = InternalAgent.signals;

/** The units that one controller follows, and their news to it. */
export class Subscriptions implements UnitTableObserver {
  readonly #session: Session;
  readonly #names = new Set<string>();
  /** Units that systemd is about to load for a start, with how many starts each. */
  readonly #expected = new Map<string, number>();

  constructor(session: Session) {
    this.#session = session;
  }

  /** Starts with the unit's present state, if it is loaded. Subscribing loads nothing. */
  add(name: string): void {
    if (this.#names.has(name)) {
      const text = name === WILDCARD ? "Already wildcard subscribed" : "Already subscribed";
      throw new DBusError(ErrorName.Failed, text);
    }
    this.#names.add(name);
    if (name === WILDCARD) return this.#session.emit(UnitNew, [name, "virtual"]);
    const unit = this.#session.host.units.get(name);
    if (unit === undefined) return;
    this.#session.emit(UnitNew, [name, "virtual"]);
    this.#session.emit(UnitStateChanged, [name, unit.active, unit.sub, "virtual"]);
  }

  remove(name: string): void {
    if (this.#names.delete(name)) return;
    const text = name === WILDCARD ? "No wildcard subscription active" : "Not subscribed";
    throw new DBusError(ErrorName.Failed, text);
  }

  /**
   * Hides the unloading of a unit until the result is called. Any `systemctl status` loads and
   * unloads one, and a waiting proxy would take that for a target that does not exist.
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
   * Tells the proxies that wait for a unit that it will not start. The protocol can say that only
   * as a real failure, so the unit's true state follows for whoever else is listening.
   */
  reportFailedStart(name: string): void {
    this.#session.emit(UnitStateChanged, [name, "failed", "failed", "real"]);
    const unit = this.#session.host.units.get(name);
    if (unit === undefined) this.#session.emit(UnitRemoved, [name]);
    else if (unit.active !== "failed") {
      this.#session.emit(UnitStateChanged, [name, unit.active, unit.sub, "virtual"]);
    }
  }

  unitLoaded({ name }: Unit): void {
    if (this.follows(name)) this.#session.emit(UnitNew, [name, "real"]);
  }

  unitUnloaded({ name }: Unit): void {
    if (this.follows(name) && !this.#expected.has(name)) this.#session.emit(UnitRemoved, [name]);
  }

  unitChanged({ name, active, sub }: Unit): void {
    if (this.follows(name)) this.#session.emit(UnitStateChanged, [name, active, sub, "real"]);
  }

  unitPropertiesChanged({ name }: Unit, interfaceName: string, values: EncodedArray): void {
    if (this.follows(name)) {
      this.#session.emit(UnitPropertiesChanged, [name, interfaceName, values]);
    }
  }

  follows(name: string): boolean {
    return this.#names.has(WILDCARD) || this.#names.has(name);
  }
}
