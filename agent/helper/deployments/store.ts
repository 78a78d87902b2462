// What a node keeps of its deployments. docs/guides/deploying.md describes the format.
import { dirname } from "node:path";
import { poll } from "../../../shared/async/poll.ts";
import type { FileChange } from "../../../shared/files/change.ts";
import { sync } from "../../../shared/files/write.ts";
import { exists } from "../../../shared/os/exists.ts";
import { attempt, UserError } from "../../../shared/text/errors.ts";

export const STORE = "/var/lib/bluechi/deployments";
export const LOCK = `${STORE}/lock`;
/** The deployment that is under way. Once it has ended, it has its number as its name. */
export const PENDING = `${STORE}/pending`;
/** Whatever is here is of no use once its maker has gone. */
export const SCRATCH = `${STORE}/scratch`;

export const RECORD_VERSION = 1;
const KEPT_RECORDS = 50;
const KEPT_BACKUPS = 5;
const LOCK_WAIT = { interval: 20, timeout: 5 * 60_000 };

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

export function readStored(directory: string, id: number): Stored {
  let record: DeploymentRecord | undefined;
  try {
    record = JSON.parse(Deno.readTextFileSync(`${directory}/record.json`));
    if (record?.version !== RECORD_VERSION || !Array.isArray(record.changes)) record = undefined;
  } catch {
    // One bad record must not keep the node from taking deployments.
  }
  return { id: record?.id ?? id, directory, record, isConfirmed: exists(`${directory}/confirmed`) };
}

/** The deployments that have ended, oldest first. */
export function listStored(): Stored[] {
  const entries = exists(STORE) ? attempt("read", STORE, () => [...Deno.readDirSync(STORE)]) : [];
  return entries.filter(({ name }) => /^\d+$/.test(name))
    .map(({ name }) => readStored(`${STORE}/${name}`, Number(name))).sort((a, b) => a.id - b.id);
}

/** Those whose changes still stand. A rollback undoes the last of them. */
export function standing(all: readonly Stored[]): Stored[] {
  const confirmed = all.filter(({ isConfirmed }) => isConfirmed);
  const undone = new Set(confirmed.map(({ record }) => record?.undoes));
  return confirmed.filter(({ id, record }) => !undone.has(id) && record?.kind !== "rollback");
}

export function removeTree(path: string): void {
  if (exists(path)) attempt("remove", path, () => Deno.removeSync(path, { recursive: true }));
}

/** Keeps the store bounded. */
export function prune(): void {
  const all = listStored();
  // A forced rollback has the only copy of what it has overwritten.
  const lastRollback = all.findLast((it) => it.isConfirmed && it.record?.kind === "rollback");
  const keepsBackup = new Set([...standing(all).slice(-KEPT_BACKUPS), lastRollback]);
  for (const [index, stored] of all.entries()) {
    if (keepsBackup.has(stored)) continue;
    removeTree(index < all.length - KEPT_RECORDS ? stored.directory : `${stored.directory}/files`);
  }
}

/** Writes a file that must outlast a power cut. */
export function writeDurably(path: string, text: string): void {
  attempt("write", path, () => Deno.writeTextFileSync(path, text));
  sync(path);
  sync(dirname(path));
}

/** Waits until no other deployment is under way, and keeps it so until the result is disposed. */
export async function lockStore(onWait: () => void): Promise<Disposable> {
  if (!exists(STORE)) {
    attempt("create", STORE, () => {
      Deno.mkdirSync(dirname(STORE), { recursive: true });
      // It holds copies of any files, secret ones too.
      Deno.mkdirSync(STORE, { recursive: true, mode: 0o700 });
    });
    [dirname(STORE), dirname(dirname(STORE))].forEach(sync);
  }
  const lock = attempt("write", LOCK, () => Deno.openSync(LOCK, { create: true, write: true }));
  if (lock.tryLockSync(true)) return lock;
  onWait();
  if (await poll(() => lock.tryLockSync(true), LOCK_WAIT)) return lock;
  throw new UserError("another deployment is still under way: 'bluechi ctl history' shows it");
}
