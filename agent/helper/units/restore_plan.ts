// Compares units with a snapshot: which jobs bring them back, and what still differs.

import { USERS } from "../../../shared/systemd/relations.ts";
import { isAmong, unitsNamedBy } from "./names.ts";
import { idsOf, isDown, REQUIREMENTS, Unit } from "./query.ts";
import { conditionIn, isBroken, type UnitSnapshot } from "./snapshot.ts";
import type { UndoNotes } from "./unit_change.ts";

/** These follow the kernel or other units, or are the deployment's own machinery. */
const NEVER_RESTORED = /\.(device|scope)$|^bluechi-(run|guard)-/;
/** These come and go with logins and with other nodes' needs. */
const COMES_AND_GOES = /^(user|user-runtime-dir|[\w-]*getty|autovt|bluechi-dep|bluechi-proxy)@/;

export function isRestorable(unit: string): boolean {
  return !NEVER_RESTORED.test(unit);
}

/** Whether a job for one of `others` can have stopped this unit, as its own files tell. */
export function follows(unit: Unit, others: ReadonlySet<string>): boolean {
  return [...REQUIREMENTS, "PartOf", "Conflicts", "StopPropagatedFrom"]
    .some((property) => unit.related(property).some((other) => others.has(other)));
}

/** For a unit that ran and is down. A reload alone stops one that the new files no longer need. */
export function mayHaveFallenByFiles(unit: Unit, paths: readonly string[]): boolean {
  const users = unit.stopsWhenUnneeded ? USERS.flatMap((it) => unit.related(it)) : [];
  return unit.condition === "failed" ||
    [unit.id, ...users].some((it) => isAmong(it, unitsNamedBy(paths)));
}

/** Whether a service that no job of ours has started may run on the deployment's files. */
export function mayHaveNewFiles(
  unit: Unit,
  snapshot: UnitSnapshot,
  paths: readonly string[],
): boolean {
  if (!unit.hasStartedSince(snapshot.time)) return false;
  const words = unit.properties.ExecStart?.split(/[ =]/) ?? [];
  if (isAmong(unit.id, unitsNamedBy(paths)) || paths.some((it) => words.includes(it))) return true;
  // A check often starts such a service, and its socket will start it again.
  return unit.related("TriggeredBy").some((it) => it.endsWith(".socket")) &&
    isDown(conditionIn(snapshot, unit.id)) && !/^systemd-|^dbus|@/.test(unit.id);
}

/** Those that are up, and were down. */
export function surplusUnits(units: readonly Unit[], snapshot: UnitSnapshot): Unit[] {
  return units.filter(({ id, isRunning }) => isRunning && isDown(conditionIn(snapshot, id)));
}

/** Those that ran, and are down or may have read the new files. */
export function outdatedUnits(units: readonly Unit[], { snapshot, stale }: UndoNotes): Unit[] {
  return units.filter((unit) =>
    conditionIn(snapshot, unit.id) === "running" &&
    (unit.condition !== "running" || unit.hasStartedSince(snapshot.time) || stale.includes(unit.id))
  );
}

/**
 * Those that run as the deployment has left them. systemd can refuse a restart, as when its jobs
 * contradict each other, and the unit then looks as well as ever.
 * @param restoredAt When the earlier files were back, on the snapshot's clock.
 */
export function unrenewedUnits(
  units: readonly Unit[],
  notes: UndoNotes,
  restoredAt: number,
): Unit[] {
  return outdatedUnits(units, notes).filter((unit) =>
    unit.condition === "running" && !unit.hasStartedSince(restoredAt)
  );
}

/** Those that ran and are still down, though all that they had of their requirements is back. */
export function startableUnits(units: readonly Unit[], snapshot: UnitSnapshot): Unit[] {
  const down = units.filter((it) => !it.isRunning && conditionIn(snapshot, it.id) === "running");
  const ids = idsOf(down);
  return down.filter((unit) =>
    !REQUIREMENTS.flatMap((it) => unit.related(it)).some((other) => ids.includes(other))
  );
}

/** A trigger that ran before may start this unit at any time, so its being up says nothing. */
function isTriggered(unit: Unit, snapshot: UnitSnapshot): boolean {
  return unit.related("TriggeredBy").some((it) => conditionIn(snapshot, it) === "running");
}

/** Whether a change to a unit that no job of the deployment can reach is worth reporting. */
export function isNoteworthy({ id, properties, isOnDemand }: Unit): boolean {
  return /\.(service|socket|timer|path)$/.test(id) && !COMES_AND_GOES.test(id) && !isOnDemand &&
    // A transient unit that has ended is not found.
    properties.Transient !== "yes" && properties.LoadState !== "not-found" && !properties.BusName;
}

/**
 * How a unit differs from the snapshot, as words that follow its name. To have failed and to be
 * stopped count as the same, since no job can make a unit fail.
 * @param restarted Whether the undo has restarted it, which sets its count of restarts to 0.
 */
export function unitDifference(
  unit: Unit,
  snapshot: UnitSnapshot,
  restarted: boolean,
): string | undefined {
  const before = conditionIn(snapshot, unit.id);
  if (isBroken(unit.properties.LoadState) && before === "running") {
    if (!snapshot.broken.includes(unit.id)) return "cannot be loaded, and could before";
  }
  if (before === "running") {
    if (unit.condition !== "running") return `is ${unit.state}, and was active`;
    return restarted && unit.restarts > 0 ? "crashes with the earlier files too" : undefined;
  }
  if (!isDown(before) || !unit.isRunning || isTriggered(unit, snapshot)) return undefined;
  return `is ${unit.state}, and was not active`;
}

/**
 * Those that are still up for no reason. The undo's own jobs can have pulled in a unit that has a
 * trigger, so that is stopped too, but only once.
 */
export function unwantedUnits(
  units: readonly Unit[],
  snapshot: UnitSnapshot,
  stopped: ReadonlySet<string>,
): Unit[] {
  return surplusUnits(units, snapshot).filter((unit) =>
    !isTriggered(unit, snapshot) || (unit.condition === "running" && !stopped.has(unit.id))
  );
}
