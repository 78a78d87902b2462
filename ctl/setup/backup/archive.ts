// A backup is a gzipped tar file, whose checksum shows any damage. docs/guides/backups.md lists what it holds.
import { dirname } from "node:path";
import { AUTHORITY_DIRECTORY } from "../../../shared/authority/state_file.ts";
import { type FileState, sizeOf } from "../../../shared/files/change.ts";
import { syncDirectories } from "../../../shared/files/directory.ts";
import { Draft } from "../../../shared/files/draft.ts";
import { bytesOf, stateOf } from "../../../shared/files/file_state.ts";
import { ensureDirectory } from "../../../shared/files/replace.ts";
import { STATE_DIRECTORY } from "../../../shared/installation/state_directory.ts";
import { runProgram } from "../../../shared/os/program.ts";
import { bestEffort } from "../../../shared/text/errors.ts";

export const BACKUP_VERSION = 1;
export const DESCRIPTION = "bluechi-backup.json";
export const CONFIG_DIRECTORY = "/etc/bluechi";
export const HELD_RELEASES = `${STATE_DIRECTORY}/catch-up`;
export const DIRECTORIES = [CONFIG_DIRECTORY, "/etc/hirte", AUTHORITY_DIRECTORY, HELD_RELEASES];

export interface Description {
  readonly version: number;
  /** In milliseconds since 1970. */
  readonly time: number;
  readonly host: string;
}

/** Runs a line of shell, with `$1` and so on. @throws {Error} */
export function shell(script: string, ...args: string[]): Promise<string> {
  return runProgram("sh", ["-c", script, "sh", ...args]);
}

/** A directory that only root can enter. It is not in /tmp, since it may hold large releases. */
export function privateDirectory(): Disposable & { readonly path: string } {
  ensureDirectory(STATE_DIRECTORY);
  const path = `${STATE_DIRECTORY}/.backup`;
  const remove = (): void => bestEffort(() => Deno.removeSync(path, { recursive: true }));
  // What a run that was cut off has left may hold the CA's key.
  remove();
  Deno.mkdirSync(path, { mode: 0o700 });
  return { path, [Symbol.dispose]: remove };
}

/** Copies a file of any size, whole or not at all, and gives it to root. @throws {UserError} */
export async function placeCopy(source: string, path: string, mode: number): Promise<void> {
  const state = stateOf(source) as FileState;
  using draft = new Draft(path);
  await draft.write(
    { ...state, mode, uid: 0, gid: 0, xattrs: undefined },
    bytesOf(source, sizeOf(state)),
  );
  draft.place();
  syncDirectories([dirname(path)]);
}
