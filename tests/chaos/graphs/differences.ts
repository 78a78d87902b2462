// Compares snapshots. Each difference starts with a path or a unit's name, and then a space.
import { createHash } from "node:crypto";
import { dirname } from "node:path";
import type { Unit, Version } from "./graph.ts";
import type { FileState, Snapshot } from "./observer.ts";
import type { Plan } from "./plan.ts";
import { marksOf } from "./unit_files.ts";

/** What is left out is not compared. */
export type WantedFiles = Map<string, Partial<FileState>>;

export function fileDifferences(wanted: WantedFiles, { files }: Snapshot): string[] {
  const extra = [...files.keys()].filter((path) => !wanted.has(path));
  return [
    ...extra.map((path) => `${path} should not exist`),
    ...[...wanted].flatMap(([path, state]) => {
      const found = files.get(path);
      return found ? mismatches(path, state, { ...found }) : [`${path} is missing`];
    }),
  ];
}

/** The files after a success. The tree gives the mode, and a replaced file keeps its owner. */
export function deployedFiles({ deployed }: Plan, before: Snapshot): WantedFiles {
  const wanted: WantedFiles = new Map(before.files);
  for (const [path, { type, content, mode }] of deployed) {
    const old = before.files.get(path);
    wanted.set(path, {
      type,
      content: type === "file" ? createHash("sha256").update(content).digest("hex") : content,
      mode: mode.toString(8),
      ...old && old.type !== type ? {} : { owner: old?.owner ?? "0:0" },
    });
    for (let parent = dirname(path); dirname(parent) !== "/"; parent = dirname(parent)) {
      if (wanted.has(parent)) break;
      wanted.set(parent, { type: "directory", mode: "755", owner: "0:0" });
    }
  }
  return wanted;
}

/** How a running unit differs from one that was started with this version's files. */
export function versionDifferences(
  { graph }: Plan,
  unit: Unit,
  version: Version,
  { units }: Snapshot,
): string[] {
  return mismatches(unit.name, marksOf(graph, unit, version), units.get(unit.name)!.marks);
}

/** @param version That of the files in `before`. A unit may have been restarted with them. */
export function unitDifferences(
  plan: Plan,
  version: Version,
  before: Snapshot,
  after: Snapshot,
): string[] {
  return plan.graph.units.flatMap((unit) => {
    const [was, is] = [before, after].map(({ units }) => units.get(unit.name)!);
    const { LoadState, Description, Environment } = was.properties;
    const loaded = LoadState === "loaded" ? { LoadState, Description, Environment } : { LoadState };
    const found = mismatches(unit.name, loaded, is.properties);
    if (was.running !== is.running) {
      const [then, now] = [was, is].map(({ properties }) => properties.ActiveState);
      found.push(`${unit.name} was ${then} and is ${now}`);
    }
    if (!is.running) return found;
    // Each mark is either as it was, or as the files say: a reload renews only some.
    const renewed = Object.entries(marksOf(plan.graph, unit, version))
      .filter(([key]) => !was.running || is.marks[key] !== was.marks[key]);
    return [...found, ...mismatches(unit.name, Object.fromEntries(renewed), is.marks)];
  });
}

type Values = Record<string, string | undefined>;

function mismatches(subject: string, wanted: Values, found: Values): string[] {
  return Object.keys(wanted).filter((key) => found[key] !== wanted[key])
    .map((key) => `${subject} has ${key} "${found[key]}" instead of "${wanted[key]}"`);
}
