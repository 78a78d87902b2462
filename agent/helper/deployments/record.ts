// A deployment's record, and what follows from a node's list of them.
import { createHash } from "node:crypto";
import { type Attributes, type FileChange, isOfDirectory } from "../../../shared/files/change.ts";
import { canBeUndone, type Roll } from "../../../shared/helper/protocol.ts";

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
  /** A repair brings an application back to the release that it has. */
  readonly kind: "deploy" | "upgrade" | "rollback" | "repair" | "undeploy";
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
  readonly alsoUndoes?: readonly number[];
  /** The application that it changes, and the version that this has afterwards. */
  readonly app?: { readonly name: string; readonly version: string };
  /** The paths at which it has replaced an edit by hand. */
  readonly edited?: readonly string[];
  readonly roll?: Roll;
  /** The same on all nodes that got the same files. A rollback has that of what it undoes. */
  readonly content?: string;
  /** Part of the names of the files that it keeps beside the changed ones while it is pending. */
  readonly token?: string;
  /** Parents first. */
  readonly directories?: readonly RecordedDirectory[];
}

/** A record without its lists of files, which can be megabytes long. */
export interface RecordSummary extends Omit<DeploymentRecord, "changes" | "directories"> {
  readonly content: string;
  readonly fileCount: number;
}

export interface Stored {
  readonly id: number;
  readonly directory: string;
  /** Undefined if it is damaged, or of a later format. */
  readonly record: RecordSummary | undefined;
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

/** The files that it has changed, without the directories. */
export function pathsOf({ changes }: DeploymentRecord): string[] {
  return changes.filter((change) => !isOfDirectory(change)).map(({ path }) => path);
}

export function summarize(record: DeploymentRecord): RecordSummary {
  const { changes: _changes, directories: _directories, ...rest } = record;
  return { ...rest, content: contentOf(record), fileCount: pathsOf(record).length };
}

/** Those that are in effect: confirmed, and not rolled back. */
export function inEffect(all: readonly Stored[]): Stored[] {
  const confirmed = all.filter(({ isConfirmed }) => isConfirmed);
  const undone = new Set(
    confirmed.flatMap(({ record }) => [record?.undoes, ...record?.alsoUndoes ?? []]),
  );
  return confirmed.filter(({ id, record }) =>
    !undone.has(id) && canBeUndone(record?.kind ?? "deploy")
  );
}

/** What to remove, so that the store stays bounded. */
export function surplusPaths(all: readonly Stored[]): string[] {
  const byApplication = Map.groupBy(inEffect(all), ({ record }) => record?.app?.name);
  const confirmed = all.filter(({ isConfirmed }) => isConfirmed);
  const keepsBackup = new Set([
    // An application goes back by the copies of its releases instead.
    ...byApplication.get(undefined)?.slice(-KEPT_BACKUPS) ?? [],
    // These have the only copies of what they have overwritten.
    confirmed.findLast(({ record }) => record?.kind === "rollback" && !record.app),
    ...confirmed.filter(({ record }) => record?.edited?.length).slice(-KEPT_BACKUPS),
    // An incomplete undo may have the only copy of what it could not put back.
    all.findLast(({ isIncomplete }) => isIncomplete),
  ]);
  const keepsRecord = new Set(
    [...byApplication].flatMap(([app, it]) => app ? it.slice(-KEPT_BACKUPS - 1) : []),
  );
  return all.flatMap((stored, index) => {
    if (keepsBackup.has(stored)) return [];
    const isOld = index < all.length - KEPT_RECORDS && !keepsRecord.has(stored);
    return isOld ? stored.directory : `${stored.directory}/files`;
  });
}
