import { statfsSync } from "node:fs";
import { dirname } from "node:path";
import { exists } from "../os/exists.ts";
import { formatBytes } from "../text/bytes.ts";
import { attempt, UserError } from "../text/errors.ts";
import { statusOf } from "./file_state.ts";
import { call, W_OK } from "./system_calls.ts";

/** A file that is to be written, or removed. */
export interface Need {
  readonly path: string;
  readonly bytes: number;
}

function nearestDirectory(path: string): string {
  const parent = dirname(path);
  return exists(parent) ? parent : nearestDirectory(parent);
}

/** The system would say only "Operation not permitted" or "Device or resource busy" of these. */
function checkReplaceable(path: string): void {
  const status = statusOf(path);
  const locked = [path, nearestDirectory(path)].find((it) => statusOf(it)?.isImmutable);
  if (locked !== undefined) {
    throw new UserError(
      `Cannot write ${path}: ${
        locked === path ? "it" : locked
      } is immutable or append-only. 'chattr -i -a' lifts that`,
    );
  }
  if (status?.isMountPoint && status.type !== "directory") {
    throw new UserError(
      `Cannot replace ${path}: a file is bind-mounted there. Write to its source, or unmount it`,
    );
  }
}

/** @throws {UserError} If any of the files cannot be written, or they do not fit. */
export function checkRoom(needs: readonly Need[]): void {
  const byDevice = Map.groupBy(needs, ({ path }) => {
    checkReplaceable(path);
    const directory = nearestDirectory(path);
    return attempt("write", path, () => {
      call("access", directory, W_OK);
      return Deno.statSync(directory).dev;
    });
  });
  for (const files of byDevice.values()) {
    const [{ path }] = files;
    const { bsize, blocks, bavail } = attempt(
      "write",
      path,
      () => statfsSync(nearestDirectory(path)),
    );
    const needed = files.reduce((sum, { bytes }) => sum + Math.ceil(bytes / bsize), 0);
    // Some file systems have no fixed size.
    if (blocks === 0 || needed <= bavail) continue;
    const [wanted, free] = [needed, bavail].map((count) => formatBytes(count * bsize));
    throw new UserError(
      `No space left for ${path}: this needs ${wanted} there, and ${free} is free`,
    );
  }
}
