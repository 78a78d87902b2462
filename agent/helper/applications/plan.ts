// The changes that take a node from an application's present release to another, or to none.

import { dirname } from "node:path";
import { type FileRule, withParents } from "../../../shared/applications/release.ts";
import {
  type FileChange,
  type FileState,
  isAsWanted,
  withoutXattrs,
} from "../../../shared/files/change.ts";
import { stateOf, statusOf } from "../../../shared/files/file_state.ts";
import type { ManifestEntry } from "../../../shared/files/manifest.ts";
import { type PlacedEntry, placeEntries } from "../../../shared/files/plan.ts";
import type { Owner } from "../../../shared/files/replacement.ts";
import { UserError } from "../../../shared/text/errors.ts";
import {
  type ApplicationState,
  isDamaged,
  pathOwners,
  type StoredRelease,
} from "../deployments/application_state.ts";

export interface ReleasePlan extends Pick<ApplicationState, "files" | "originals" | "directories"> {
  /** `entry` is the path of the entry that a change comes from. */
  readonly changes: (FileChange & { readonly entry?: string })[];
  /** The files that someone has changed by hand, and that the changes replace or remove. */
  readonly edited: string[];
}

type Owners = ReadonlyMap<string | undefined, Owner>;

function place(release: StoredRelease, owners: Owners, state: ApplicationState): PlacedEntry[] {
  const ruleOf = ({ path }: ManifestEntry): FileRule | undefined =>
    Object.hasOwn(release.rules, path) ? release.rules[path] : undefined;
  const entries = withParents([...release.entries, ...release.links])
    .map((entry) => ({ ...entry, mode: ruleOf(entry)?.mode ?? entry.mode }));
  for (const { path, type } of entries) {
    const was = state.files[`/${path}`]?.type;
    if (was === undefined || (was === "directory") === (type === "directory")) continue;
    throw new UserError(
      `/${path} is a ${was} in the present release, and a ${type} in this one: remove it in a release of its own first`,
    );
  }
  const ownerOf = (entry: ManifestEntry): Owner | undefined => owners.get(ruleOf(entry)?.owner);
  return placeEntries("/", entries, { mode: "offered", hashesAll: true, ownerOf }).map((placed) => {
    if (placed.after.type !== "directory" || ruleOf(placed.entry) === undefined) return placed;
    // A directory that the manifest names gets its mode and owner even if it exists.
    const before = stateOf(placed.path);
    const { mode = before?.mode ?? placed.after.mode, owner } = ruleOf(placed.entry) as FileRule;
    const after = { type: "directory", mode, ...owner !== undefined && owners.get(owner) } as const;
    return { ...placed, before, after, isChange: !isAsWanted(before, after), isListed: true };
  });
}

/** @throws {UserError} If a path is another application's, or cannot take its file. */
export function planRelease(
  state: ApplicationState,
  release: StoredRelease | undefined,
  owners: Owners,
): ReleasePlan {
  const placed: (PlacedEntry & { isListed?: boolean })[] = release
    ? place(release, owners, state)
    : [];
  // After a damaged record, a file that is there is most likely the application's own.
  const [others, isLost] = [pathOwners(), isDamaged(state.name)];
  const [files, originals] = [{} as Record<string, FileState>, {} as Record<string, FileState>];
  const [changes, edited] = [[] as ReleasePlan["changes"], [] as string[]];
  const isOwnDirectory = new Set(state.directories);
  const noteEdit = (path: string, now: FileState | undefined): void => {
    if (path in state.files && !isAsWanted(now, state.files[path])) edited.push(path);
  };

  for (const { path, before, after, entry, isChange, isListed } of placed) {
    if (isChange) changes.push({ path, before, after, entry: entry.path });
    if (after.type === "directory" && !isListed) continue;
    const owner = others.get(path) ?? state.name;
    if (owner !== state.name) {
      throw new UserError(`${path} belongs to the application ${owner}: remove it there first`);
    }
    files[path] = withoutXattrs(after) as FileState;
    const original = path in state.files || isLost ? state.originals[path] : before;
    if (original && !isOwnDirectory.has(path)) originals[path] = original;
    if (isChange) noteEdit(path, before);
  }

  for (const [path, was] of Object.entries(state.files).filter(([path]) => !(path in files))) {
    const [now, original] = [stateOf(path), state.originals[path]];
    // What is of another kind now, or has lost its directory, is no longer ours.
    if ((now?.type === "directory") !== (was.type === "directory") || !statusOf(dirname(path))) {
      continue;
    }
    if (isAsWanted(now, original) || (was.type === "directory" && !original)) continue;
    changes.push({ path, before: now, after: original });
    if (now) noteEdit(path, now);
  }

  const needed = placed.filter(({ after }) => after.type === "directory");
  const isNeeded = new Set(needed.map(({ path }) => path));
  const { kept = [], dropped = [] } = Object.groupBy(
    state.directories,
    (it) => isNeeded.has(it) ? "kept" : "dropped",
  );
  // Such a directory goes only if it is empty by then.
  for (const path of dropped) {
    const before = stateOf(path);
    if (before?.type === "directory") changes.push({ path, before });
  }
  const made = needed.filter(({ isChange, before }) => isChange && !before).map(({ path }) => path);
  return { changes, edited, files, originals, directories: [...new Set([...kept, ...made])] };
}
