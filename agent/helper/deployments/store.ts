// What a node keeps of its deployments. docs/guides/deploying.md describes the format.

import { dirname } from "node:path";
import { syncDirectories } from "../../../shared/files/directory.ts";
import { ensureDirectory, realPath } from "../../../shared/files/replace.ts";
import { STATE_DIRECTORY } from "../../../shared/installation/state_directory.ts";
import { exists } from "../../../shared/os/exists.ts";
import { attempt, bestEffort } from "../../../shared/text/errors.ts";
import {
  type DeploymentRecord,
  parseRecord,
  type RecordSummary,
  type Stored,
  summarize,
  surplusPaths,
} from "./record.ts";

export const STORE = `${STATE_DIRECTORY}/deployments`;
export const LOCK = `${STORE}/lock`;
/** The deployment that is under way. Once it has ended, it has its number as its name. */
export const PENDING = `${STORE}/pending`;
/** Whatever is here is of no use once its maker has gone. */
export const SCRATCH = `${STORE}/scratch`;
/** The files of the release that runs this code. A recovery needs them. */
export const OWN_RELEASE: string = dirname(Deno.execPath());

const LONG_RECORD_BYTES = 64 * 1024;

/** The files in a deployment's directory that tell how far it has got. */
export const Mark = {
  /** Every draft is ready, and some may have taken their places. */
  swapping: "swapping",
  /** The earlier files are back. */
  restored: "restored",
  /** It holds the side effects on units, as JSON. */
  confirmed: "confirmed",
  /** It lists what an undo has left different. */
  incomplete: "incomplete",
  /** It lists the paths that an undo could not put back, as JSON. */
  stuck: "stuck",
  /** Why it was undone. */
  cause: "cause",
} as const;

/** Empty if the file is missing or cannot be read. One bad file must not block the node. */
export function readOrEmpty(path: string): string {
  try {
    return Deno.readTextFileSync(path);
  } catch {
    return "";
  }
}

/** Undefined if the file is missing or damaged. */
export function readJson<T>(path: string): T | undefined {
  try {
    return JSON.parse(readOrEmpty(path)) ?? undefined;
  } catch {
    return undefined;
  }
}

/** Undefined if it is damaged, or of a later format. */
export function readRecord(directory: string): DeploymentRecord | undefined {
  return parseRecord(readOrEmpty(`${directory}/record.json`));
}

/** That of a long record is kept beside it, and counts while the record stays as it was. */
function readSummary(directory: string): RecordSummary | undefined {
  const path = `${directory}/summary.json`;
  let stamp: string | undefined;
  bestEffort(() => {
    const { size, mtime } = Deno.statSync(`${directory}/record.json`);
    if (size > LONG_RECORD_BYTES && directory !== PENDING) stamp = `${size} ${Number(mtime)}`;
  });
  const kept = stamp && readJson<{ version: number; stamp: string; summary: RecordSummary }>(path);
  if (kept && kept.version === 1 && kept.stamp === stamp) return kept.summary;
  const record = readRecord(directory);
  const summary = record && summarize(record);
  if (stamp && summary) {
    bestEffort(() => Deno.writeTextFileSync(path, JSON.stringify({ version: 1, stamp, summary })));
  }
  return summary;
}

export function readStored(directory: string, id: number): Stored {
  return {
    id,
    directory,
    record: readSummary(directory),
    isConfirmed: exists(`${directory}/${Mark.confirmed}`),
    isIncomplete: exists(`${directory}/${Mark.incomplete}`),
  };
}

export function namesInStore(): string[] {
  if (!exists(`${STORE}/.`)) return [];
  return attempt("read", STORE, () => [...Deno.readDirSync(STORE)]).map(({ name }) => name);
}

function storedIds(): number[] {
  return namesInStore().filter((name) => /^[1-9]\d{0,14}$/.test(name)).map(Number)
    .sort((a, b) => a - b);
}

/** The deployments that have ended, oldest first. */
export function listStored(): Stored[] {
  return storedIds().map((id) => readStored(`${STORE}/${id}`, id));
}

export function nextId(): number {
  return (storedIds().at(-1) ?? 0) + 1;
}

export function removeTree(path: string): void {
  if (exists(path)) attempt("remove", path, () => Deno.removeSync(path, { recursive: true }));
}

/** Keeps the store bounded, as far as it can. */
export function prune(): void {
  for (const path of surplusPaths(listStored())) bestEffort(() => removeTree(path));
}

/** The store may lie behind links of the administrator's. */
export function syncStored(directory: string): void {
  syncDirectories([realPath(directory)]);
}

/** Writes a file that must outlast a power cut. */
export function writeDurably(path: string, text: string): void {
  attempt("write", path, () => {
    using file = Deno.openSync(path, { create: true, write: true, truncate: true });
    const bytes = new TextEncoder().encode(text);
    for (let at = 0; at < bytes.length;) at += file.writeSync(bytes.subarray(at));
    file.syncSync();
  });
  syncStored(dirname(path));
}

export function createStore(): void {
  // It holds copies of any files, secret ones too.
  ensureDirectory(STORE, 0o700);
}
