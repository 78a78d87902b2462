// From the names that an operator types, and from the paths of files, to units.

import { basename, dirname, join } from "node:path";
import { exists } from "../../../shared/os/exists.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { isGlob } from "../../../shared/text/glob.ts";
import { idsOf, show, Unit } from "./query.ts";

const IN_UNIT_DIRECTORY =
  /^\/(?:etc|run|lib|usr\/lib|usr\/local\/lib)\/systemd\/system(?:\.\w+)?\/(.+)/;
const QUADLET_FILE =
  /^\/(?:etc|run|usr\/share)\/containers\/systemd\/(?!users\/)(?:.*\/)?([^/]+)\.(container|kube|pod|volume|network|image|build)(?:\.d\/[^/]+)?$/;
const UNIT_NAME =
  /^[\w:.\\-]+(@[\w:.\\@-]*)?\.(service|socket|target|mount|automount|swap|timer|path|slice)$/;

export function isTemplate(name: string): boolean {
  return /^[^@]+@\.\w+$/.test(name);
}

/** A unit that is no instance keeps its name. */
export function templateOf(unit: string): string {
  return unit.replace(/@.*(?=\.\w+$)/, "@");
}

/** The units and templates that these paths define, amend or enable. */
export function unitsNamedBy(paths: readonly string[]): string[] {
  const names = paths.flatMap((path) => {
    const [, stem, type] = QUADLET_FILE.exec(path) ?? [];
    if (stem) return `${stem}${["container", "kube"].includes(type) ? "" : `-${type}`}.service`;
    const [first = "", second = ""] = IN_UNIT_DIRECTORY.exec(path)?.[1].split("/") ?? [];
    return /\.(wants|requires|upholds)$/.test(first) ? second : first.replace(/\.d$/, "");
  });
  // A drop-in such as web-.service.d applies to a family of units, and is itself none.
  return [...new Set(names)].filter((name) => UNIT_NAME.test(name) && !/-\.\w+$/.test(name));
}

/** Whether the unit, or its template, is in the list. */
export function isAmong(unit: string, names: readonly string[]): boolean {
  return names.includes(unit) || names.includes(templateOf(unit));
}

/**
 * Each unit under its own name. A glob or a template stands for the units that run or have failed.
 * @throws {UserError} If it stands for none.
 */
export async function resolveUnits(names: readonly string[]): Promise<Unit[]> {
  const units = new Map<string, Unit>();
  for (const name of names) {
    const pattern = isTemplate(name) ? name.replace("@", "@*") : name;
    const found = (await show([pattern]))
      .filter(({ condition }) => !isGlob(pattern) || condition !== "stopped");
    if (found.length === 0) throw new UserError(`No active unit matches '${name}'`);
    for (const unit of found) units.set(unit.id, unit);
  }
  return [...units.values()];
}

export function isMissing({ properties }: Unit): boolean {
  return properties.LoadState === "not-found";
}

/** The running units that are defined by any of these files, directly or through a generator. */
export async function unitsDefinedBy(paths: readonly string[]): Promise<string[]> {
  if (paths.length === 0) return [];
  const wanted = new Set(paths);
  const isWanted = (path = ""): boolean =>
    path !== "" && exists(dirname(path)) &&
    wanted.has(join(Deno.realPathSync(dirname(path)), basename(path)));
  return idsOf(
    (await show(["*"])).filter(({ isRunning, properties: { FragmentPath, SourcePath } }) =>
      isRunning && [FragmentPath, SourcePath].some(isWanted)
    ),
  );
}
