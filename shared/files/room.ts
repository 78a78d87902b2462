import { statfsSync } from "node:fs";
import { dirname } from "node:path";
import { exists } from "../os/exists.ts";
import { formatBytes } from "../text/bytes.ts";
import { attempt, UserError } from "../text/errors.ts";
import { checkWritable } from "./system_calls.ts";

/** A file that is to be written. */
export interface Need {
  readonly path: string;
  readonly bytes: number;
}

function nearestDirectory(path: string): string {
  const parent = dirname(path);
  return exists(parent) ? parent : nearestDirectory(parent);
}

/** @throws {UserError} If any of the files cannot be written, or they do not fit. */
export function checkRoom(needs: readonly Need[]): void {
  const byDevice = Map.groupBy(needs, ({ path }) => {
    const directory = nearestDirectory(path);
    return attempt("write", path, () => {
      checkWritable(directory);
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

export function sizeOf(state: { type: string; size?: number } | undefined): number {
  return state?.size ?? 0;
}
