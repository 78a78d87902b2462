// A deployment's record, and what follows from a node's list of them.
import type { FileChange } from "../../../shared/files/change.ts";

export const RECORD_VERSION = 1;
const KEPT_RECORDS = 50;
const KEPT_BACKUPS = 5;

export interface DeploymentRecord {
  readonly version: typeof RECORD_VERSION;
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
  readonly undoes?: number;
}

export interface Stored {
  readonly id: number;
  readonly directory: string;
  /** Undefined if it is damaged, or of a later format. */
  readonly record: DeploymentRecord | undefined;
  readonly isConfirmed: boolean;
}

/** Those that are in effect: confirmed, and not rolled back. A rollback undoes the last of them. */
export function inEffect(all: readonly Stored[]): Stored[] {
  const confirmed = all.filter(({ isConfirmed }) => isConfirmed);
  const undone = new Set(confirmed.map(({ record }) => record?.undoes));
  return confirmed.filter(({ id, record }) => !undone.has(id) && record?.kind !== "rollback");
}

/** What to remove, so that the store stays bounded. */
export function surplusPaths(all: readonly Stored[]): string[] {
  // A forced rollback has the only copy of what it has overwritten.
  const lastRollback = all.findLast((it) => it.isConfirmed && it.record?.kind === "rollback");
  const keepsBackup = new Set([...inEffect(all).slice(-KEPT_BACKUPS), lastRollback]);
  return all.flatMap((stored, index) => {
    if (keepsBackup.has(stored)) return [];
    return index < all.length - KEPT_RECORDS ? stored.directory : `${stored.directory}/files`;
  });
}
