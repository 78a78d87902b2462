// After a boot, the file systems of a deployment may be missing, or read-only again.

import { dirname } from "node:path";
import { statusOf } from "../../../shared/files/file_state.ts";
import { realPath } from "../../../shared/files/replace.ts";
import { call, Errno, hasErrno, W_OK } from "../../../shared/files/system_calls.ts";
import { runShell } from "../run_shell.ts";
import type { DeploymentRecord } from "./record.ts";

const MOUNT = 'exec timeout 30 systemctl start "$(systemd-escape --path --suffix=mount "$1")"';

export function isMounted(path: string): boolean {
  try {
    // Before Linux 5.8 only the device tells, and that misses a bind mount.
    return path === "/" || statusOf(path)?.isMountPoint === true ||
      Deno.statSync(path).dev !== Deno.statSync(dirname(path)).dev;
  } catch {
    return false;
  }
}

/** The mount points above a deployment's files that have nothing mounted now. */
export function unmountedIn({ directories = [] }: DeploymentRecord): string[] {
  return directories.filter(({ path, isMountPoint }) => isMountPoint && !isMounted(path))
    .map(({ path }) => path);
}

/** A mount with `nofail` does not hold up the boot. */
export async function awaitMounts(record: DeploymentRecord): Promise<void> {
  for (const path of unmountedIn(record)) await runShell(MOUNT, [path]);
}

function isReadOnly(path: string): boolean {
  try {
    return call("access", path, W_OK) !== 0;
  } catch (error) {
    return hasErrno(error, Errno.ROFS);
  }
}

function mountPointOf(path: string): string {
  return isMounted(path) ? path : mountPointOf(dirname(path));
}

/** Makes these directories writable, until the result is disposed. */
export async function remountWritable(directories: readonly string[]): Promise<AsyncDisposable> {
  const remounted = new AsyncDisposableStack();
  for (const directory of directories) {
    if (!isReadOnly(directory)) continue;
    const point = mountPointOf(realPath(directory));
    if ((await runShell('mount -o remount,rw "$1"', [point])).code !== 0) continue;
    remounted.defer(async () => void await runShell('mount -o remount,ro "$1"', [point]));
  }
  return remounted;
}
