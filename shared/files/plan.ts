// Compares the files on offer with those that are here.
import { join } from "node:path";
import { UserError } from "../text/errors.ts";
import { type FileChange, type FileState, isAsWanted } from "./change.ts";
import { realDirectory, reusingDirectories, UntrustedLinkError } from "./directory.ts";
import { stateOf, statusOf } from "./file_state.ts";
import { type ManifestEntry, splitPath } from "./manifest.ts";
import { type AttributeRules, attributesFor, type Owner } from "./replacement.ts";

/** A change, and the entry on offer that it comes from. */
export interface PlannedChange extends FileChange {
  readonly after: FileState;
  readonly index: number;
}

/** Where an entry goes, whether or not that changes anything. */
export interface PlacedEntry extends PlannedChange {
  readonly entry: ManifestEntry;
  readonly isChange: boolean;
}

export interface PlanOptions extends AttributeRules {
  /** Whether to hash every file that is replaced, and not only those that may be identical. */
  readonly hashesAll?: boolean;
  /** In place of one owner for all. */
  ownerOf?(entry: ManifestEntry): Owner | undefined;
}

/**
 * The directory that is at a path, or behind a link there, as /usr/lib is behind /lib.
 * @throws {UserError}
 */
function existingDirectory(path: string, { distrustsSender }: PlanOptions): string | undefined {
  const type = statusOf(path)?.type;
  if (type === undefined || type === "directory") return type && path;
  if (type !== "link") throw new UserError(`Cannot create the directory ${path}: it is a file`);
  // The sender may have put the link here with an earlier copy.
  if (distrustsSender) throw new UntrustedLinkError(path);
  const real = realDirectory(path);
  if (real !== undefined) return real;
  throw new UserError(
    `Cannot create the directory ${path}: it is a link that leads to no directory`,
  );
}

/** @throws {UserError} */
function replacedBy(
  entry: ManifestEntry,
  path: string,
  { hashesAll }: PlanOptions,
): FileState | undefined {
  const before = stateOf(
    path,
    (size) => hashesAll || (entry.type === "file" && entry.size === size),
  );
  if (before?.type !== "directory") return before;
  throw new UserError(`Cannot replace ${path}: it is a directory`);
}

/**
 * Where `entries` go under `root`, parents first. A directory that exists stays as it is.
 * @throws {UserError}
 */
export function placeEntries(
  root: string,
  entries: readonly ManifestEntry[],
  options: PlanOptions,
): PlacedEntry[] {
  using _ = reusingDirectories();
  const [directories, missing] = [new Map<string, string>(), new Set<string>()];
  const placed = new Map<string, PlacedEntry>();
  for (const [index, entry] of entries.entries()) {
    const [parent, name] = splitPath(entry.path);
    const path = index === 0 ? root : join(directories.get(parent) as string, name);
    const twin = placed.get(path)?.entry;
    if (twin && (twin.type !== "directory" || entry.type !== "directory")) {
      throw new UserError(`${twin.path} and ${entry.path} are both ${path} here: keep one of them`);
    }
    const owner = options.ownerOf?.(entry) ?? options.owner;
    if (entry.type === "directory") {
      const existing = existingDirectory(path, options);
      directories.set(entry.path, existing ?? path);
      if (existing === undefined) missing.add(entry.path);
      // Its owner must be able to fill it.
      const after = { type: entry.type, mode: entry.mode | 0o700, ...owner };
      placed.set(path, {
        path: existing ?? path,
        after,
        index,
        entry,
        isChange: existing === undefined,
      });
    } else {
      const before = missing.has(parent) ? undefined : replacedBy(entry, path, options);
      const { path: _, ...offered } = entry;
      const after = Object.assign(offered, attributesFor(offered, before, { ...options, owner }));
      placed.set(path, { path, before, after, isChange: !isAsWanted(before, after), index, entry });
    }
  }
  return [...placed.values()];
}

/** Those of them that change something. @throws {UserError} */
export function planChanges(
  root: string,
  entries: readonly ManifestEntry[],
  options: PlanOptions,
): PlannedChange[] {
  return placeEntries(root, entries, options).filter(({ isChange }) => isChange);
}
