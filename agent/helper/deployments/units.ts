// What a deployment asks and tells the node's systemd. It uses systemctl, which needs no bus.
import { basename, dirname, join } from "node:path";
import { exists } from "../../../shared/os/exists.ts";
import { lastLines } from "../../../shared/systemd/journalctl.ts";
import { showUnits, systemctl, type UnitProperties } from "../../../shared/systemd/systemctl.ts";
import { messageOf, UserError } from "../../../shared/text/errors.ts";
import { isGlob } from "../../../shared/text/glob.ts";
import type { UnitUndoPlan } from "./recover_script.ts";
import { StepFailure } from "./step_failure.ts";

/** The dependencies along which a restart starts other units, restarts them, and stops them. */
const STARTS = ["Requires", "Wants", "BindsTo", "Upholds", "OnFailure", "Triggers"];
const RESTARTS = ["RequiredBy", "BoundBy", "ConsistsOf"];
const STOPS = ["Conflicts", "ConflictedBy"];
const STATE = ["Id", "LoadState", "ActiveState", "SubState", "InvocationID", "Type", "NRestarts"];

export function show(units: readonly string[], names: string[] = STATE): Promise<UnitProperties[]> {
  return showUnits(units, names);
}

function isRunning({ ActiveState }: UnitProperties): boolean {
  return !["inactive", "failed", "deactivating"].includes(ActiveState ?? "");
}

/** Each unit under its own name, and whether it runs. A glob stands for those that do. */
export async function resolveUnits(names: readonly string[]): Promise<Map<string, boolean>> {
  const units = new Map<string, boolean>();
  for (const name of names) {
    const found = (await show([name])).filter((unit) => !isGlob(name) || isRunning(unit));
    if (found.length === 0) throw new UserError(`No active unit matches '${name}'`);
    for (const unit of found) units.set(unit.Id as string, isRunning(unit));
  }
  return units;
}

/** @throws {StepFailure} If systemd has no file for one of these units. */
export async function requireKnown(units: readonly string[]): Promise<void> {
  const unknown = idsOf((await show(units)).filter(({ LoadState }) => LoadState === "not-found"));
  if (unknown.length === 0) return;
  throw new StepFailure(`neither the node nor the new files have ${unknown.join(" ")} to restart`);
}

/** The units that can be reached from `roots` through units that run, or through ones that do not. */
async function reach(
  roots: readonly string[],
  dependencies: string[],
  running: boolean,
): Promise<UnitProperties[]> {
  const [seen, reached] = [new Set(roots), [] as UnitProperties[]];
  const names = [...STATE, ...dependencies];
  for (let units = await show(roots, names); units.length > 0;) {
    // systemctl quotes a name that has a backslash in it.
    const next = units.flatMap((unit) =>
      dependencies.flatMap((name) => unit[name]?.split(" ") ?? [])
    )
      .map((word) => word.startsWith('"') ? JSON.parse(word) : word)
      .filter((name) => name !== "" && !seen.has(name) && seen.add(name));
    units = (await show(next, names))
      .filter((unit) => isRunning(unit) === running && unit.LoadState === "loaded");
    reached.push(...units);
  }
  return reached;
}

function idsOf(units: readonly UnitProperties[]): string[] {
  return [...new Set(units.map(({ Id }) => Id as string))];
}

/**
 * How to bring back these units, and all that a job for one of them would start or stop. `related`
 * are the ones that should be well afterwards, such as the members of a target.
 */
export async function planUnitUndo(
  units: ReadonlyMap<string, boolean>,
): Promise<UnitUndoPlan & { related: string[] }> {
  const names = [...units.keys()];
  const [idle, bound] = await Promise.all([
    reach(names, STARTS, false),
    reach(names, RESTARTS, true),
  ]);
  const affected = await reach([...names, ...idsOf(idle)], [...RESTARTS, ...STOPS], true);
  return {
    stop: [...names.filter((name) => !units.get(name)), ...idsOf(idle)],
    restart: names.filter((name) => units.get(name)),
    start: idsOf(affected),
    related: idsOf([...idle.filter(({ ActiveState }) => ActiveState !== "failed"), ...bound]),
  };
}

/** The running units that are defined by any of these files, directly or through a generator. */
export async function unitsDefinedBy(paths: readonly string[]): Promise<string[]> {
  if (paths.length === 0) return [];
  const isAmong = (path = ""): boolean =>
    exists(dirname(path)) && path !== "" &&
    paths.includes(join(Deno.realPathSync(dirname(path)), basename(path)));
  const units = await show(["*"], [...STATE, "FragmentPath", "SourcePath"]);
  return idsOf(
    units.filter((it) => isRunning(it) && [it.FragmentPath, it.SourcePath].some(isAmong)),
  );
}

/** @throws {StepFailure} If a job fails. */
export async function runJobs(verb: "restart" | "stop", units: readonly string[]): Promise<void> {
  if (units.length === 0) return;
  // A unit that has hit its start limit would refuse the very fix for it.
  if (verb === "restart") {
    await systemctl(["reset-failed", "--", ...units]).catch(() => {});
  }
  try {
    await systemctl([verb, "--", ...units]);
  } catch (error) {
    const causes = messageOf(error).split("\n").filter((line) => !line.startsWith("See "));
    const named = units.filter((unit) => causes.some((line) => line.includes(unit)));
    throw new StepFailure(causes.join(" "), await lastLines(named.length > 0 ? named : units));
  }
}
