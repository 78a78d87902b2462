import { SystemdManager, SystemdUnit } from "../../shared/api/systemd.generated.ts";
import type { EncodedArray } from "../../shared/dbus/codec/encoded_array.ts";
import { log } from "../../shared/log/mod.ts";
import { isUnlistable, listInParts, type UnitRow } from "./list_in_parts.ts";
import { MANAGER, type Systemd, unitObject } from "./systemd.ts";

const { ListUnits } = SystemdManager.methods;
const { ActiveState, SubState } = SystemdUnit.properties;

/** Units of these types can appear already active, and systemd then signals no change of state. */
const BORN_ACTIVE = /\.(device|mount|swap)$/;

/** A loaded unit at one moment. A change of state makes a new one. */
export interface Unit {
  readonly name: string;
  readonly active: string;
  readonly sub: string;
}

export interface UnitTableObserver {
  unitLoaded?(unit: Unit): void;
  unitUnloaded?(unit: Unit): void;
  unitChanged?(unit: Unit): void;
  /** `values` is valid only until this returns. */
  unitPropertiesChanged?(unit: Unit, interfaceName: string, values: EncodedArray): void;
}

/** The state of every loaded unit, kept in step with systemd's signals. */
export class UnitTable {
  readonly observers = new Set<UnitTableObserver>();
  readonly #systemd: Systemd;
  readonly #byPath = new Map<string, Unit>();
  #reloading = false;
  #refreshing: "no" | "yes" | "and again" = "no";

  constructor(systemd: Systemd) {
    this.#systemd = systemd;
  }

  get(name: string): Unit | undefined {
    return this.#byPath.get(unitObject(name).path);
  }

  list(): Unit[] {
    return [...this.#byPath.values()];
  }

  /** Reads every state, and reports what differs. @throws {DBusError} */
  async load(): Promise<void> {
    try {
      await this.#systemd.ask(MANAGER, ListUnits, [], ([rows]) => {
        this.#update(rows);
        this.#keepOnly(rows.map(([, , , , , , path]) => path));
      });
    } catch (error) {
      if (!isUnlistable(error)) throw error;
      await listInParts(this.#systemd, {
        named: (names) => this.#keepOnly(names.map((name) => unitObject(name).path)),
        listed: (rows) => this.#update(rows),
      });
    }
  }

  /**
   * During a daemon-reload, systemd signals UnitRemoved and UnitNew for every unit. Those are
   * ignored, and all states are read again afterwards.
   */
  setReloading(reloading: boolean): void {
    this.#reloading = reloading;
    if (!reloading) this.#refresh();
  }

  onUnitNew(name: string, path: string): void {
    if (this.#reloading || this.#byPath.has(path)) return;
    this.#add(name, path);
    if (BORN_ACTIVE.test(name)) this.#refresh();
  }

  onUnitRemoved(path: string): void {
    if (!this.#reloading) this.#remove(path);
  }

  onPropertiesChanged(path: string, interfaceName: string, values: EncodedArray): void {
    let unit = this.#byPath.get(path);
    if (unit === undefined) return;
    if (interfaceName === SystemdUnit.name) {
      const active = values.lookUp(ActiveState.name) as string | undefined;
      const sub = values.lookUp(SubState.name) as string | undefined;
      unit = this.#setState(path, unit, active ?? unit.active, sub ?? unit.sub);
    }
    for (const observer of this.observers) {
      observer.unitPropertiesChanged?.(unit, interfaceName, values);
    }
  }

  async #refresh(): Promise<void> {
    if (this.#refreshing !== "no") return void (this.#refreshing = "and again");
    do {
      this.#refreshing = "yes";
      await this.load().catch((error) => log.warn(`Cannot list the units: ${error.message}`));
    } while (this.#refreshing !== "yes");
    this.#refreshing = "no";
  }

  #update(rows: UnitRow[]): void {
    for (const [name, , , active, sub, , path] of rows) {
      this.#setState(path, this.#byPath.get(path) ?? this.#add(name, path), active, sub);
    }
  }

  #keepOnly(paths: string[]): void {
    const kept = new Set(paths);
    for (const path of this.#byPath.keys()) if (!kept.has(path)) this.#remove(path);
  }

  #add(name: string, path: string): Unit {
    const unit = { name, active: "inactive", sub: "dead" };
    this.#byPath.set(path, unit);
    for (const observer of this.observers) observer.unitLoaded?.(unit);
    return unit;
  }

  #remove(path: string): void {
    const unit = this.#byPath.get(path);
    if (unit === undefined) return;
    // If the unit stopped while signals were missed, report that before its removal.
    if (unit.active !== "failed") this.#setState(path, unit, "inactive", "dead");
    this.#byPath.delete(path);
    for (const observer of this.observers) observer.unitUnloaded?.(unit);
  }

  #setState(path: string, before: Unit, active: string, sub: string): Unit {
    if (before.active === active && before.sub === sub) return before;
    const unit = { name: before.name, active, sub };
    this.#byPath.set(path, unit);
    for (const observer of this.observers) observer.unitChanged?.(unit);
    return unit;
  }
}
