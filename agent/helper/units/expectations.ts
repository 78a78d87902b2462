// What to expect of the units that a deployment has reached, and what to say of the others.

import type { Reached } from "../../../shared/systemd/relations.ts";
import type { Watched } from "./health.ts";
import { isAmong } from "./names.ts";
import { type Condition, isIll, type ListedUnit, Unit } from "./query.ts";
import { conditionIn, type UnitSnapshot } from "./snapshot.ts";

/** The units that take part in a deployment. */
export interface Involvement {
  readonly snapshot: UnitSnapshot;
  /** Those that jobs were asked for. */
  readonly named: readonly string[];
  /** Those that the restarts have changed. */
  readonly reached: readonly string[];
  /** Those whose files have changed, and their templates. */
  readonly changed: readonly string[];
  readonly stopped: readonly string[];
  readonly reloaded: readonly string[];
}

/** The units that changed without being named. A rollback has to know of them. */
export interface SideEffects {
  readonly started: readonly string[];
  readonly stopped: readonly string[];
}

export function unitsToWatch(
  walk: readonly Reached<Unit>[],
  restarted: readonly string[],
  { snapshot, reached, changed, stopped }: Involvement,
): Watched[] {
  const others = walk.filter(({ unit }) => !restarted.includes(unit.id)).flatMap(
    ({ unit, events }) => {
      const [{ id }, before] = [unit, conditionIn(snapshot, unit.id)];
      const isMember = unit.related("PartOf").some((whole) => reached.includes(whole));
      // Else one broken unit would block each deployment of anything that wants it.
      if (isIll(before) && !isMember && !isAmong(id, changed)) return [];
      const comesBack = events.has("restart") && !events.has("stop") && !stopped.includes(id);
      const isReset = events.has("start") || events.has("restart");
      return [{
        id,
        mustRun: before === "running" && comesBack,
        restarts: isReset ? 0 : unit.restarts,
      }];
    },
  );
  return [...restarted.map((id) => ({ id, mustRun: true, restarts: 0 })), ...others];
}

export function sideEffectsIn(
  listed: readonly ListedUnit[],
  { snapshot, named, reached, changed, reloaded }: Involvement,
): SideEffects & { warnings: string[] } {
  const [started, stopped, warnings]: string[][] = [[], [], []];
  // A unit that has stopped may no longer be listed.
  const conditions = new Map<string, Condition>(reached.map((id) => [id, "stopped"]));
  for (const { id, condition } of listed) conditions.set(id, condition);
  for (const [id, condition] of [...conditions].filter(([id]) => !named.includes(id))) {
    const [ran, isReached] = [conditionIn(snapshot, id) === "running", reached.includes(id)];
    const isRunningService = condition === "running" && id.endsWith(".service");
    if (isIll(condition) && (ran || isReached)) {
      warnings.push(ran ? `${id} has failed meanwhile` : `${id} still fails`);
    } else if (isReached && ran && condition === "stopped") {
      warnings.push(`${id} has stopped because of its relation to a restarted unit`);
      stopped.push(id);
    } else if (isReached && isRunningService) started.push(id);
    else if (ran && isRunningService && isAmong(id, changed) && !reloaded.includes(id)) {
      warnings.push(`${id} has new unit files, but runs on as it was: it was not restarted`);
    }
  }
  return { started, stopped, warnings };
}
