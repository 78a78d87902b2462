import type { UnitGroup } from "../page/view.ts";

export interface Unit {
  readonly name: string;
  readonly description: string;
  readonly load: string;
  readonly active: string;
  readonly sub: string;
  /** When the state last changed, or 0 if that is not known. */
  readonly since: number;
}

export type ListedUnit = Omit<Unit, "since">;

export function groupOf(active: string): UnitGroup {
  return active === "failed" || active === "active" || active === "inactive" ? active : "changing";
}

/**
 * Only a listing removes units. This bounds a node that signals new units but fails every listing.
 */
const MAX_SIZE_BY_EVENTS = 10_000;

const MAX_SHARED_TEXTS = 50_000;
const sharedTexts = new Map<string, string>();

/** The nodes of a fleet have much the same units, so one copy of each text serves them all. */
function shared(text: string): string {
  const known = sharedTexts.get(text);
  if (known !== undefined) return known;
  if (sharedTexts.size >= MAX_SHARED_TEXTS) sharedTexts.clear();
  sharedTexts.set(text, text);
  return text;
}

/** One node's loaded units, merged from listings and events. It keeps no history. */
export class UnitTable {
  readonly counts: Record<UnitGroup, number> = { failed: 0, changing: 0, active: 0, inactive: 0 };
  /** False until the first listing: events alone tell of only a few units. */
  listed = false;
  readonly #units = new Map<string, Unit>();
  readonly #failed = new Map<string, Unit>();
  /** While a listing is on its way: the units whose last event may be newer than it. */
  #overtaken?: Set<string>;

  get size(): number {
    return this.#units.size;
  }

  get(name: string): Unit | undefined {
    return this.#units.get(name);
  }

  all(): Iterable<Unit> {
    return this.#units.values();
  }

  failed(): Iterable<Unit> {
    return this.#failed.values();
  }

  /** Hearing of the same state again leaves its time as it is. */
  setState(name: string, active: string, sub: string, since: number): void {
    const known = this.#units.get(name);
    if (!known && this.size >= MAX_SIZE_BY_EVENTS) return;
    this.#overtaken?.add(name);
    if (known?.active === active && known.sub === sub) return;
    const { description = "", load = "loaded" } = known ?? {};
    this.#put({ name, description, load, active, sub, since });
  }

  /** Sets when a unit's state began, unless the state has changed meanwhile. */
  date(unit: Unit, since: number): void {
    if (this.#units.get(unit.name) === unit) this.#put({ ...unit, since });
  }

  /** Replaces the table with what `list` finds. A state that was signalled meanwhile is kept. */
  async refill(list: () => Promise<ListedUnit[]>): Promise<void> {
    const overtaken = this.#overtaken = new Set<string>();
    const rows = await list().finally(() => this.#overtaken = undefined);
    const unlisted = new Set(this.#units.keys());
    // A difference from an earlier listing is recent. The first listing tells no times.
    const changedAt = this.listed ? Date.now() : 0;
    for (const row of rows) {
      const known = this.#units.get(row.name);
      unlisted.delete(row.name);
      const { active, sub } = known && overtaken.has(row.name) ? known : row;
      this.#put({
        name: shared(row.name),
        description: shared(row.description),
        load: shared(row.load),
        active: shared(active),
        sub: shared(sub),
        since: known?.active === active ? known.since : changedAt,
      });
    }
    for (const name of unlisted.difference(overtaken)) this.#drop(name);
    this.listed = true;
  }

  #put(unit: Unit): void {
    const old = this.#units.get(unit.name);
    if (old) this.counts[groupOf(old.active)]--;
    this.counts[groupOf(unit.active)]++;
    this.#units.set(unit.name, unit);
    if (unit.active === "failed") this.#failed.set(unit.name, unit);
    else this.#failed.delete(unit.name);
  }

  #drop(name: string): void {
    const old = this.#units.get(name);
    if (old) this.counts[groupOf(old.active)]--;
    this.#units.delete(name);
    this.#failed.delete(name);
  }
}
