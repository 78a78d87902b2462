// Compares the files on offer with those that are here.
import { join } from "node:path";
import { attempt, UserError } from "../text/errors.ts";
import type { FileChange, FileState } from "./change.ts";
import { hasSameContent, isAsWanted, stateOf, statusOf } from "./file_state.ts";
import { type ManifestEntry, splitPath } from "./manifest.ts";

/** A change, and the entry on offer that it comes from. */
export interface PlannedChange extends FileChange {
  readonly after: FileState;
  readonly index: number;
}

export interface Owner {
  readonly uid?: number;
  readonly gid?: number;
}

export interface PlanOptions {
  /** The mode that a file gets, from that of its source and that of the file it replaces. */
  modeOf(offered: number, present: number | undefined): number;
  /** Without it, a file that is replaced keeps its owner. */
  readonly owner?: Owner;
  /** Whether a link to a directory stands for that directory, as /lib does for /usr/lib. */
  readonly followsLinks: boolean;
  /** Whether to hash every file that is replaced, and not only those that may be identical. */
  readonly hashesAll?: boolean;
}

/** The directory that is at a path or behind it, if there is one. @throws {UserError} */
function existingDirectory(path: string, followsLinks: boolean): string | undefined {
  const status = statusOf(path);
  if (status === undefined || status.isDirectory) return status && path;
  if (!status.isSymlink) throw new UserError(`Cannot create the directory ${path}: it is a file`);
  // Another user's link could send the files anywhere.
  if (!followsLinks || (status.uid !== 0 && status.uid !== Deno.uid())) {
    throw new UserError(`Cannot write into ${path}: it is a link that cannot be trusted`);
  }
  const real = attempt("follow", path, () => Deno.realPathSync(path));
  return existingDirectory(real, false);
}

async function planFile(
  path: string,
  { path: _, ...offered }: ManifestEntry,
  { modeOf, owner, hashesAll }: PlanOptions,
): Promise<Omit<PlannedChange, "index"> | undefined> {
  const mayBeIdentical = (size: number): boolean =>
    offered.type === "file" && offered.size === size;
  const before = await stateOf(path, hashesAll ? undefined : mayBeIdentical);
  if (before?.type === "directory") {
    throw new UserError(`Cannot replace ${path}: it is a directory`);
  }
  const kept = before?.type === offered.type ? before : undefined;
  const [uid, gid] = [owner?.uid ?? kept?.uid, owner?.gid ?? kept?.gid];
  const after = { ...offered, mode: modeOf(offered.mode, kept?.mode), uid, gid };
  return isAsWanted(before, after) ? undefined : { path, before, after };
}

/**
 * What it takes to lay `entries` over `root`, parents first. A directory that exists stays as it is.
 * @throws {UserError}
 */
export async function planChanges(
  root: string,
  entries: readonly ManifestEntry[],
  options: PlanOptions,
): Promise<PlannedChange[]> {
  const directories = new Map<string, string>();
  const changes = new Map<string, PlannedChange>();
  const taken = new Map<string, ManifestEntry>();
  for (const [index, entry] of entries.entries()) {
    const [parent, name] = splitPath(entry.path);
    const path = index === 0 ? root : join(directories.get(parent) as string, name);
    const twin = taken.get(path);
    if (twin && (twin.type !== "directory" || entry.type !== "directory")) {
      throw new UserError(`${twin.path} and ${entry.path} are both ${path} here: keep one of them`);
    }
    taken.set(path, entry);

    if (entry.type === "directory") {
      const existing = existingDirectory(path, options.followsLinks);
      directories.set(entry.path, existing ?? path);
      // Its owner must be able to fill it.
      const after = { type: entry.type, mode: entry.mode | 0o700, ...options.owner };
      if (existing === undefined) changes.set(path, { path, after, index });
    } else {
      const change = await planFile(path, entry, options);
      if (change) changes.set(path, { ...change, index });
    }
  }
  return [...changes.values()];
}

/** Whether a change needs bytes that the file here does not have. */
export function needsBytes({ before, after }: FileChange): boolean {
  return after?.type === "file" && !hasSameContent(before, after);
}
