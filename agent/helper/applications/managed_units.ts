// The agent tells its helper of `ManagedUnits=`, so that a release keeps to it as a job does.

import { MANAGED_UNITS_VARIABLE } from "../../../shared/helper/invocation.ts";
import {
  disturbedUnits,
  type Transition,
  type UnitCause,
} from "../../../shared/systemd/relations.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { globMatcher } from "../../../shared/text/glob.ts";
import { unitsNamedBy } from "../units/names.ts";
import { show } from "../units/query.ts";

/** @throws {UserError} If any of these units, or one that a job for them disturbs, is not managed. */
export async function requireManaged(
  jobs: Partial<Record<Transition, string[]>>,
  paths: readonly string[],
): Promise<void> {
  const globs = Deno.env.get(MANAGED_UNITS_VARIABLE)?.split(",");
  if (globs === undefined) return;
  const causes = Object.entries(jobs).flatMap(([event, units]) =>
    units.map((unit): UnitCause => [unit, event as Transition])
  );
  const matchers = globs.map((glob) => globMatcher(glob, { classes: true }));
  const stranger = [
    ...causes.map(([unit]) => unit),
    ...unitsNamedBy(paths),
    ...await disturbedUnits(causes, show),
  ].find((unit) => !matchers.some((matches) => matches(unit)));
  if (stranger === undefined) return;
  throw new UserError(`The node refuses the release: ${stranger} is not among its ManagedUnits`);
}
