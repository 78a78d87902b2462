// A deployment's record, and what follows from a node's list of them.
import { createHash } from "node:crypto";
import type { Attributes, FileChange } from "../../../shared/files/change.ts";
import type { Roll } from "../../../shared/helper/protocol.ts";

export const RECORD_VERSION = 2;
const KEPT_RECORDS = 50;
const KEPT_BACKUPS = 5;

/** A directory above a changed file, so that it can be made again if it goes. */
export interface RecordedDirectory extends Attributes {
  readonly path: string;
  readonly isMountPoint: boolean;
}

/** The optional fields other than `undoes` came with version 2. */
export interface DeploymentRecord {
  readonly version: 1 | typeof RECORD_VERSION;
  readonly id: number;
  readonly kind: "deploy" | "upgrade" | "rollback";
  /** In ISO 8601. */
  readonly time: string;
  readonly by: string;
  readonly source: string;
  /** What the nth change has replaced is in `files/n`. */
  readonly changes: readonly FileChange[];
  readonly restarted: readonly string[];
  /** Those of them that were not running before. */
  readonly started: readonly string[];
  readonly reloaded?: readonly string[];
  readonly undoes?: number;
  readonly roll?: Roll;
  /** The same on all nodes that got the same files. A rollback has that of what it undoes. */
  readonly content?: string;
  /** Part of the names of the files that it keeps beside the changed ones while it is pending. */
  readonly token?: string;
  /** Parents first. */
  readonly directories?: readonly RecordedDirectory[];
}

export interface Stored {
  readonly id: number;
  readonly directory: string;
  /** Undefined if it is damaged, or of a later format. */
  readonly record: DeploymentRecord | undefined;
  readonly isConfirmed: boolean;
  /** Its undo has left something different. */
  readonly isIncomplete: boolean;
}

/** Undefined if the text is no record that this release can act on. */
export function parseRecord(text: string): DeploymentRecord | undefined {
  try {
    const record: DeploymentRecord = JSON.parse(text);
    const { version, changes, restarted, started, reloaded = [], directories = [] } = record;
    const isWhole = [1, RECORD_VERSION].includes(version) &&
      [...changes, ...directories].every(({ path }) => path.startsWith("/")) &&
      changes.every(({ before, after }) => typeof (before ?? after)?.type === "string") &&
      [...restarted, ...started, ...reloaded].every((unit) => typeof unit === "string") &&
      [changes, restarted, started, reloaded].every(Array.isArray);
    return isWhole ? record : undefined;
  } catch {
    return undefined;
  }
}

export function digestOf(files: readonly object[]): string {
  return createHash("sha256").update(JSON.stringify(files)).digest("hex").slice(0, 16);
}

/** For a record of version 1, the files that it changed on this node have to do. */
export function contentOf({ content, changes }: DeploymentRecord): string {
  return content ??
    digestOf(changes.map(({ path, after }) => ({ path, ...after, uid: 0, gid: 0 })));
}

/** Those that are in effect: confirmed, and not rolled back. */
export function inEffect(all: readonly Stored[]): Stored[] {
  const confirmed = all.filter(({ isConfirmed }) => isConfirmed);
  const undone = new Set(confirmed.map(({ record }) => record?.undoes));
  return confirmed.filter(({ id, record }) => !undone.has(id) && record?.kind !== "rollback");
}

/** What to remove, so that the store stays bounded. */
export function surplusPaths(all: readonly Stored[]): string[] {
  const keepsBackup = new Set([
    ...inEffect(all).slice(-KEPT_BACKUPS),
    // A forced rollback has the only copy of what it has overwritten.
    all.findLast((it) => it.isConfirmed && it.record?.kind === "rollback"),
    // An incomplete undo may have the only copy of what it could not put back.
    all.findLast(({ isIncomplete }) => isIncomplete),
  ]);
  return all.flatMap((stored, index) => {
    if (keepsBackup.has(stored)) return [];
    return index < all.length - KEPT_RECORDS ? stored.directory : `${stored.directory}/files`;
  });
}
