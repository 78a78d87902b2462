// Whether systemd can load the units once files have changed.

import { statusOf } from "../../../shared/files/file_state.ts";
import { lastLines } from "../../../shared/systemd/journalctl.ts";
import { StepFailure } from "../step_failure.ts";
import { isTemplate } from "./names.ts";
import { idsOf, listUnits, show, Unit } from "./query.ts";
import { isBroken, missingRequirements, type UnitSnapshot } from "./snapshot.ts";

/** A template can be loaded only as an instance. */
function instanceOf(name: string): string {
  return isTemplate(name) ? name.replace("@", "@bluechi-probe") : name;
}

/** The names under which systemd can load these units and templates. */
export function loadable(names: readonly string[]): string[] {
  return names.map(instanceOf);
}

function loadError({ properties: { LoadError = "", LoadState } }: Unit): string {
  return /"(.+)"/.exec(LoadError)?.[1] ?? `it is ${LoadState}`;
}

/**
 * @param changed The units and templates whose files have changed.
 * @param removed Those among them that the deployment has stopped, since they may go.
 * @returns Warnings.
 * @throws {StepFailure} If any unit has ceased to load.
 */
export async function checkLoading(
  snapshot: UnitSnapshot,
  changed: readonly string[],
  removed: readonly string[],
): Promise<string[]> {
  const [listed, named] = await Promise.all([listUnits(), show(loadable(changed))]);
  // As by a dangling link, or an empty file. A link to /dev/null is meant to mask.
  const hasVanished = (
    { id, isRunning, properties: { LoadState, FragmentPath = "" } }: Unit,
  ): boolean =>
    isRunning && !removed.includes(id) &&
    (LoadState === "not-found" ||
      (LoadState === "masked" && statusOf(FragmentPath)?.type === "file"));
  const broken = [
    ...named.filter((unit) => isBroken(unit.properties.LoadState) || hasVanished(unit)),
    ...await show(idsOf(listed.filter(({ load }) => isBroken(load)))),
  ];
  // A template may work only for the instances that have a drop-in.
  const probes = loadable(changed.filter(isTemplate));
  const fresh = broken.filter(({ id, properties }) =>
    // systemd 252 cannot read back the file that it has written for some transient units.
    !snapshot.broken.includes(id) && !probes.includes(id) && properties.Transient !== "yes"
  );
  if (fresh.length > 0) {
    const text = `${idsOf(fresh).join(" ")} cannot be loaded with the new files`;
    throw new StepFailure(`${text}: ${loadError(fresh[0])}`, await lastLines(idsOf(fresh)));
  }
  for (const [unit, other] of await missingRequirements(named, listed)) {
    if (snapshot.broken.includes(unit) || probes.includes(unit) || removed.includes(other)) {
      continue;
    }
    throw new StepFailure(
      `${unit} cannot start with the new files: it requires ${other}, which does not exist`,
    );
  }
  return changed.filter((name) => idsOf(broken).includes(instanceOf(name)))
    .map((name) => `${name} cannot be loaded: 'bluechi ctl logs' shows why`);
}
