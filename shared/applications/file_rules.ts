// Applies the manifest's [files] to a release's entries.

import { type ManifestEntry, splitPath } from "../files/manifest.ts";
import { messageOf } from "../text/errors.ts";
import { globMatcher, isGlob } from "../text/glob.ts";
import { didYouMean } from "../text/nearest.ts";
import { ManifestFile } from "./manifest.ts";
import type { FileRule, Release } from "./release.ts";

function matcherFor(file: ManifestFile, key: string): (path: string) => boolean {
  try {
    return globMatcher(key.replace(/\/$/, ""), { classes: true });
  } catch (error) {
    throw file.error(["files", key], messageOf(error));
  }
}

/** Globs apply to files, in their order. The settings for a single path come last. @throws {UserError} */
export function rulesFor(
  file: ManifestFile,
  entries: readonly ManifestEntry[],
  files: ReadonlyMap<string, Pick<FileRule, "masked">>,
): Release["rules"] {
  const [rules, modeKeys] = [new Map<string, FileRule>(), new Map<string, string>()];
  for (const [path, { masked }] of files) if (masked !== undefined) rules.set(path, { masked });
  const settings = Object.entries(file.manifest.files ?? {})
    .sort(([a], [b]) => Number(isGlob(b)) - Number(isGlob(a)));
  for (const [key, { mode: octal, owner }] of settings) {
    const isMatch = matcherFor(file, key);
    const wantsDirectories = key.endsWith("/");
    const matches = entries.filter(({ path, type }) =>
      `/${path}` === key ||
      (isMatch(`/${path}`) && type === (wantsDirectories ? "directory" : "file"))
    );
    if (matches.length === 0) {
      const advice = didYouMean(key, entries.map(({ path }) => `/${path}`));
      throw file.error(
        ["files", key],
        `the application has no ${key}${advice || ": to make a directory, end its name with /"}`,
      );
    }
    const mode = octal === undefined ? undefined : parseInt(octal, 8);
    for (const { path } of matches) {
      const rule = rules.get(path);
      if (mode !== undefined) modeKeys.set(path, key);
      rules.set(path, { ...rule, mode: mode ?? rule?.mode, owner: owner ?? rule?.owner });
    }
  }
  for (const [path, { masked, mode = 0 }] of rules) {
    if (masked === undefined || !(mode & 0o004)) continue;
    const place = ["files", modeKeys.get(path) as string, "mode"];
    throw file.error(
      place,
      `/${path} uses a secret, and this mode would let every user read it`,
    );
  }
  const paths = new Set(
    entries.filter(({ type }) => type === "directory").map(({ path }) => path),
  );
  const inside = entries.find(({ path }) => path !== "" && !paths.has(splitPath(path)[0]));
  if (inside) {
    throw file.error(
      ["files", `/${inside.path}${inside.type === "directory" ? "/" : ""}`],
      `/${inside.path} lies below a file or a link`,
    );
  }
  return Object.fromEntries(rules);
}
