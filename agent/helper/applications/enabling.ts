// The links that enable a release's units. systemctl makes them in a scratch root, and they are then
// deployed like any other file, so that they come and go with the release.

import { dirname } from "node:path";
import { isWithin } from "../../../shared/files/directory.ts";
import { statusOf } from "../../../shared/files/file_state.ts";
import type { ManifestEntry } from "../../../shared/files/manifest.ts";
import { scanFiles } from "../../../shared/files/scan.ts";
import { exists } from "../../../shared/os/exists.ts";
import { systemctl } from "../../../shared/systemd/systemctl.ts";
import { attempt, messageOf } from "../../../shared/text/errors.ts";
import { StepFailure } from "../step_failure.ts";
import { templateOf } from "../units/names.ts";
import { Blobs } from "./blobs.ts";

const UNIT_DIRECTORIES = ["etc", "usr/local/lib", "usr/lib", "lib"].map((it) =>
  `${it}/systemd/system`
);

export function isUnitFile({ path }: ManifestEntry): boolean {
  return UNIT_DIRECTORIES.some((directory) => isWithin(path, directory));
}

/** Where a unit's file can be, or else its template's. */
function placesOf(unit: string): string[] {
  const names = new Set([unit, templateOf(unit)]);
  return [...names].flatMap((name) => UNIT_DIRECTORIES.map((directory) => `${directory}/${name}`));
}

/** A unit without a file, such as one of Quadlet's, is enabled by its generator. @throws {StepFailure} */
export async function enablingLinks(
  units: readonly string[],
  entries: readonly ManifestEntry[],
  blobs: Blobs,
  root: string,
): Promise<ManifestEntry[]> {
  const copy = (from: string, path: string): void =>
    attempt("copy", `/${path}`, () => {
      Deno.mkdirSync(dirname(`${root}/${path}`), { recursive: true });
      Deno.copyFileSync(from, `${root}/${path}`);
    });
  for (const entry of entries.filter(isUnitFile)) {
    if (entry.type === "file") copy(blobs.pathOf(entry), entry.path);
  }
  const enabled = units.filter((unit) => {
    if (placesOf(unit).some((path) => exists(`${root}/${path}`))) return true;
    const packaged = placesOf(unit).find((path) => statusOf(`/${path}`)?.type === "file");
    if (packaged !== undefined) copy(`/${packaged}`, packaged);
    return packaged !== undefined;
  });
  if (enabled.length === 0) return [];
  await systemctl(["--quiet", `--root=${root}`, "enable", "--", ...enabled]).catch((error) => {
    throw new StepFailure(
      "its units cannot be enabled",
      messageOf(error).replaceAll(root, "").split("\n"),
    );
  });
  return (await scanFiles(root, { recursive: true })).entries.filter(({ type }) => type === "link");
}
