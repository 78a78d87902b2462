// What a node keeps of its deployments. docs/guides/deploying.md describes the format.
import { dirname } from "node:path";
import { poll } from "../../../shared/async/poll.ts";
import { sync } from "../../../shared/files/write.ts";
import { exists } from "../../../shared/os/exists.ts";
import { attempt, UserError } from "../../../shared/text/errors.ts";
import { type DeploymentRecord, RECORD_VERSION, type Stored, surplusPaths } from "./record.ts";

export const STORE = "/var/lib/bluechi/deployments";
export const LOCK = `${STORE}/lock`;
/** The deployment that is under way. Once it has ended, it has its number as its name. */
export const PENDING = `${STORE}/pending`;
/** Whatever is here is of no use once its maker has gone. */
export const SCRATCH = `${STORE}/scratch`;

const LOCK_WAIT = { interval: 20, timeout: 5 * 60_000 };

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

export function removeTree(path: string): void {
  if (exists(path)) attempt("remove", path, () => Deno.removeSync(path, { recursive: true }));
}

/** Keeps the store bounded. */
export function prune(): void {
  surplusPaths(listStored()).forEach(removeTree);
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
