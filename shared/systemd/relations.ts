// Which relations between units carry a job from one to another. systemd.unit(5) is the source, and
// tests/scenarios/deploy/relations_test.ts checks each row against a running systemd.

/** `fail` is an end that no job has asked for. `release` means that a user of the unit has stopped. */
export type Transition = "start" | "stop" | "restart" | "reload" | "fail" | "release";

/**
 * For each property that lists other units: what happens to those when this unit has an event.
 * `Requisite=`, `PartOf=` and the like act backwards, so they appear under their inverse names.
 */
export const RELATIONS: Readonly<Record<string, Partial<Record<Transition, Transition>>>> = {
  Requires: { start: "start", restart: "start", stop: "release", fail: "release" },
  Wants: { start: "start", restart: "start", stop: "release", fail: "release" },
  BindsTo: { start: "start", restart: "start", stop: "release", fail: "release" },
  Upholds: { start: "start", restart: "start", stop: "release", fail: "release" },
  Requisite: { stop: "release", fail: "release" },
  Conflicts: { start: "stop", restart: "stop" },
  ConflictedBy: { start: "stop", restart: "stop" },
  RequiredBy: { stop: "stop", restart: "restart" },
  RequisiteOf: { stop: "stop", restart: "restart" },
  ConsistsOf: { stop: "stop", restart: "restart" },
  BoundBy: { stop: "stop", restart: "restart", fail: "stop" },
  PropagatesStopTo: { stop: "stop", restart: "stop", fail: "stop" },
  PropagatesReloadTo: { reload: "reload" },
  OnSuccess: { stop: "start", restart: "start", fail: "start" },
  OnFailure: { fail: "start" },
};

/** The properties that list the units for which one with `StopWhenUnneeded=` keeps running. */
export const USERS = ["RequiredBy", "WantedBy", "BoundBy", "UpheldBy", "RequisiteOf"];

/** Nearly every unit conflicts with these, so a walk through them would reach all units. */
const ENDS_ALL = ["shutdown.target", "umount.target", "emergency.target", "emergency.service"];

/** Such a unit stands for a dependency between nodes, and comes and goes with its user. */
const RELAYS_A_DEPENDENCY = /^bluechi-(dep|proxy)@/;

export interface RelatedUnit {
  /** Its own name, which an alias is not. */
  readonly id: string;
  readonly isRunning: boolean;
  readonly stopsWhenUnneeded: boolean;
  readonly hasDefaultDependencies: boolean;
  /** It has `Restart=`. */
  readonly restartsItself: boolean;
  related(property: string): readonly string[];
}

export type UnitCause = readonly [unit: string, event: Transition];

/** A unit whose state the events can change, and the events that reach it. */
export interface Reached<Unit extends RelatedUnit> {
  readonly unit: Unit;
  readonly events: Set<Transition>;
}

/** What an event amounts to for a unit in its present state. Undefined if it goes no further. */
function effectOn(unit: RelatedUnit, event: Transition, isOrigin: boolean): Transition | undefined {
  if (event === "release") return unit.isRunning && unit.stopsWhenUnneeded ? "stop" : undefined;
  if (event === "stop") return event;
  if (event === "start") {
    // Such a unit belongs to the early boot, and so does all that it wants.
    return !isOrigin && unit.isRunning && !unit.hasDefaultDependencies ? undefined : event;
  }
  if (unit.isRunning) return event;
  return isOrigin && event === "restart" ? "start" : undefined;
}

function consequences(unit: RelatedUnit, event: Transition): UnitCause[] {
  const carried = Object.entries(RELATIONS).flatMap(([property, { [event]: next }]) =>
    next ? unit.related(property).map((name): UnitCause => [name, next]) : []
  );
  return event === "fail" && unit.restartsItself ? [...carried, [unit.id, "restart"]] : carried;
}

/** All that can follow once a unit has begun to change, whichever way that goes. */
function possibleConsequences(unit: RelatedUnit): UnitCause[] {
  return [
    ...(["restart", "stop", "fail"] as const).flatMap((event) => consequences(unit, event)),
    ...triggered(unit),
  ];
}

function triggered(unit: RelatedUnit): UnitCause[] {
  return unit.related("Triggers").map((name) => [name, "start"]);
}

/**
 * The units whose state these events change, under their own names and nearest first.
 * @param describe Gives one unit for each name, in their order.
 * @param options.assumesTheWorst Also follows what would happen if any of them failed, was stopped
 * again, or set off the unit that it triggers.
 * @param options.followsTriggers Follows only the last of those.
 */
export async function reach<Unit extends RelatedUnit>(
  origins: readonly UnitCause[],
  describe: (names: string[]) => Promise<Unit[]>,
  { assumesTheWorst = false, followsTriggers = false } = {},
): Promise<Map<string, Reached<Unit>>> {
  const [known, seen] = [new Map<string, Unit>(), new Set<string>()];
  const reached = new Map<string, Reached<Unit>>();
  const isNew = ([name, event]: UnitCause): boolean =>
    !(ENDS_ALL.includes(name) && (assumesTheWorst || event === "stop")) &&
    // Each user releases a unit anew, and only the last one stops it.
    (event === "release" || seen.size < seen.add(`${event} ${name}`).size);
  const learn = async (names: string[]): Promise<void> => {
    const unknown = [...new Set(names)].filter((name) => !known.has(name));
    for (const [at, unit] of (await describe(unknown)).entries()) known.set(unknown[at], unit);
  };
  const usersOf = (unit: Unit): string[] =>
    unit.stopsWhenUnneeded && !assumesTheWorst ? USERS.flatMap((it) => unit.related(it)) : [];
  const keepsRunning = (name: string): boolean => {
    const { id, isRunning } = known.get(name) as Unit;
    return isRunning && !(["stop", "fail"] as const).some((it) => reached.get(id)?.events.has(it));
  };

  for (let causes = origins, isOrigin = true; causes.length > 0; isOrigin = false) {
    await learn(causes.map(([name]) => name));
    await learn(causes.flatMap(([name]) => usersOf(known.get(name) as Unit)));
    causes = causes.flatMap(([name, cause]) => {
      const unit = known.get(name) as Unit;
      const event = effectOn(unit, cause, isOrigin);
      if (event === undefined || (cause === "release" && usersOf(unit).some(keepsRunning))) {
        return [];
      }
      // A job with nothing to do for its own unit still passes on to the others.
      if (unit.isRunning === (event === "start")) return consequences(unit, event);
      const events = reached.get(unit.id)?.events ?? new Set();
      reached.set(unit.id, { unit, events: events.add(event) });
      if (assumesTheWorst) return [...consequences(unit, event), ...possibleConsequences(unit)];
      const triggers = followsTriggers && (event === "start" || event === "restart");
      return [...consequences(unit, event), ...triggers ? triggered(unit) : []];
    }).filter(isNew);
  }
  return reached;
}

/** The running units that these events would change, which `ManagedUnits=` has to allow too. */
export async function disturbedUnits(
  causes: readonly UnitCause[],
  describe: (names: string[]) => Promise<RelatedUnit[]>,
): Promise<string[]> {
  const reached = await reach(causes, describe, { followsTriggers: true });
  return [...reached.values()]
    .filter(({ unit }) => unit.isRunning && !RELAYS_A_DEPENDENCY.test(unit.id))
    .map(({ unit }) => unit.id);
}
