import { basename, dirname } from "node:path";
import { exists } from "../os/exists.ts";
import { attempt } from "../text/errors.ts";
import { statusOf } from "./file_state.ts";
import { label } from "./system_calls.ts";
import { makeDirectory, sync } from "./write.ts";

/** Makes a directory and its parents, so that they outlast a power cut. @throws {UserError} */
export function ensureDirectory(path: string, mode = 0o755): void {
  if (exists(path)) return;
  ensureDirectory(dirname(path));
  makeDirectory(path, { type: "directory", mode });
  sync(dirname(path));
}

export function readIfPresent(path: string): string | undefined {
  return statusOf(path) && attempt("read", path, () => Deno.readTextFileSync(path));
}

/**
 * Writes one of our own files, whole or not at all. One that exists keeps its mode and its owner.
 * @returns Whether that has changed it.
 * @throws {UserError}
 */
export function replaceFile(path: string, text: string, mode: number): boolean {
  if (readIfPresent(path) === text) return false;
  ensureDirectory(dirname(path));
  attempt("write", path, () => {
    const real = exists(path) ? Deno.realPathSync(path) : path;
    const [before, draft] = [statusOf(real), `${dirname(real)}/.${basename(real)}.new`];
    if (exists(draft)) Deno.removeSync(draft);
    Deno.writeTextFileSync(draft, text, { createNew: true, mode: 0o600 });
    if (before) Deno.chownSync(draft, before.uid, before.gid);
    Deno.chmodSync(draft, (before?.mode ?? mode) & 0o777);
    label(draft, real, "file");
    sync(draft);
    Deno.renameSync(draft, real);
    sync(dirname(real));
  });
  return true;
}
