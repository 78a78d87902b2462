import { DualTimestamp } from "../../../shared/daemon/dual_timestamp.ts";
import { reach, type Reached, type UnitCause } from "../../../shared/systemd/relations.ts";
import { isMissing } from "./names.ts";
import {
  type Condition,
  idsOf,
  isDown,
  type ListedUnit,
  listJobs,
  listSockets,
  listUnits,
  REQUIREMENTS,
  show,
  Unit,
} from "./query.ts";

/** The node's units just before a deployment changes anything. */
export interface UnitSnapshot {
  /** In microseconds on the monotonic clock. */
  readonly time: number;
  /** A unit that is missing here was stopped. */
  readonly conditions: Readonly<Record<string, Condition>>;
  /** Those that did not load, or lacked a requirement. */
  readonly broken: readonly string[];
  readonly jobs: readonly string[];
  readonly addresses: Readonly<Record<string, string>>;
}

export function isBroken(load = ""): boolean {
  return load === "bad-setting" || load === "error";
}

/** Each of these units that requires one which does not exist, with that one. */
export async function missingRequirements(
  units: readonly Unit[],
  listed: readonly ListedUnit[],
): Promise<Map<string, string>> {
  const loaded = idsOf(listed.filter(({ load }) => load === "loaded"));
  const pairs = units.flatMap((unit) =>
    REQUIREMENTS.flatMap((it) => unit.related(it)).filter((other) => !loaded.includes(other))
      .map((other) => [unit.id, other] as const)
  );
  const others = await show(pairs.map(([, other]) => other));
  return new Map(pairs.filter((_, at) => isMissing(others[at])));
}

/** @param alsoLoad Units to look at even if nothing has made systemd load them. */
export async function takeSnapshot(alsoLoad: readonly string[] = []): Promise<UnitSnapshot> {
  const time = Number(DualTimestamp.now().monotonic);
  const [units, jobs, addresses, loaded] = await Promise.all([
    listUnits(),
    listJobs(),
    listSockets(),
    show(alsoLoad),
  ]);
  const conditions = Object.fromEntries([
    ...jobs.map(({ unit }) => [unit, "changing"]),
    ...units.filter(({ condition }) => condition !== "stopped").map((it) => [it.id, it.condition]),
  ]);
  const broken = idsOf([
    ...units.filter(({ load }) => isBroken(load)),
    ...loaded.filter(({ properties }) => isBroken(properties.LoadState)),
  ]);
  broken.push(...(await missingRequirements(loaded, units)).keys());
  return { time, conditions, broken, jobs: jobs.map(({ job }) => job), addresses };
}

export function conditionIn({ conditions }: UnitSnapshot, unit: string): Condition {
  return conditions[unit] ?? "stopped";
}

/** When it reloads, systemd closes a socket whose address has changed, and opens no new one. */
export async function movedSockets({ addresses }: UnitSnapshot): Promise<string[]> {
  return Object.entries(await listSockets())
    .filter(([socket, address]) => (addresses[socket] ?? address) !== address)
    .map(([socket]) => socket);
}

/** What these events reach along the present relations, from the states in the snapshot. */
export function reachFrom(
  snapshot: UnitSnapshot,
  origins: readonly UnitCause[],
  options?: { assumesTheWorst: boolean },
): Promise<Map<string, Reached<Unit>>> {
  return reach(origins, async (names) => {
    const units = await show(names);
    for (const unit of units) unit.isRunning = !isDown(conditionIn(snapshot, unit.id));
    return units;
  }, options);
}
