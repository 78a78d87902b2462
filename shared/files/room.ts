import { statfsSync } from "node:fs";
import { dirname } from "node:path";
import { exists } from "../os/exists.ts";
import { formatBytes } from "../text/bytes.ts";
import { attempt, UserError } from "../text/errors.ts";
import { reusingDirectories } from "./directory.ts";
import { statusOf } from "./file_state.ts";
import { call, W_OK } from "./system_calls.ts";

/** A file that is to be written, or removed. */
export interface Need {
  readonly path: string;
  readonly bytes: number;
}

/** Removes files that can be spared, if that frees this many bytes on that device. Says if it has. */
type RoomMaker = (device: number, bytes: number) => boolean;

let makeRoom: RoomMaker | undefined;

export function whenShortOfRoom(maker: RoomMaker): void {
  makeRoom = maker;
}

function nearestDirectory(path: string): string {
  const parent = dirname(path);
  return exists(parent) ? parent : nearestDirectory(parent);
}

/** The system would say only "Operation not permitted" of this. */
function lockedError(path: string, locked: string): UserError {
  return new UserError(
    `Cannot write ${path}: ${locked} is immutable or append-only. 'chattr -i -a' lifts that`,
  );
}

function checkReplaceable(path: string): void {
  const status = statusOf(path);
  if (status?.isImmutable) throw lockedError(path, "it");
  if (status?.isMountPoint && status.type !== "directory") {
    throw new UserError(
      `Cannot replace ${path}: a file is bind-mounted there. Write to its source, or unmount it`,
    );
  }
}

/** @returns The device that they go to. @throws {UserError} */
function checkSiblings(siblings: readonly Need[]): number {
  const [{ path }] = siblings;
  const directory = nearestDirectory(path);
  for (const it of directory === dirname(path) ? siblings : []) checkReplaceable(it.path);
  if (statusOf(directory)?.isImmutable) throw lockedError(path, directory);
  return attempt("write", path, () => {
    call("access", directory, W_OK);
    return Deno.statSync(directory).dev;
  });
}

/** @throws {UserError} If any of the files cannot be written, or they do not fit. */
export function checkRoom(needs: readonly Need[]): void {
  using _ = reusingDirectories();
  const byDevice = Map.groupBy(
    Map.groupBy(needs, ({ path }) => dirname(path)).values(),
    checkSiblings,
  );
  for (const [device, groups] of byDevice) {
    const files = groups.flat();
    const [{ path }] = files;
    const { bsize, blocks, bavail } = attempt(
      "write",
      path,
      () => statfsSync(nearestDirectory(path)),
    );
    const needed = files.reduce((sum, { bytes }) => sum + Math.ceil(bytes / bsize), 0);
    // Some file systems have no fixed size.
    if (blocks === 0 || needed <= bavail || makeRoom?.(device, (needed - bavail) * bsize)) continue;
    const [wanted, free] = [needed, bavail].map((count) => formatBytes(count * bsize));
    throw new UserError(
      `No space left for ${path}: this needs ${wanted} there, and ${free} is free`,
    );
  }
}
