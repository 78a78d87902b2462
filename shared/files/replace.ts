import { basename, dirname } from "node:path";
import { exists } from "../os/exists.ts";
import { attempt } from "../text/errors.ts";
import { statusOf } from "./file_state.ts";
import { Draft, makeDirectory, sync } from "./write.ts";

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
  const real = exists(path) ? attempt("write", path, () => Deno.realPathSync(path)) : path;
  const before = statusOf(real);
  // With a fixed name, the next attempt removes what a killed one has left.
  const draftPath = `${dirname(real)}/.${basename(real)}.new`;
  if (exists(draftPath)) attempt("write", path, () => Deno.removeSync(draftPath));
  using draft = new Draft(real, draftPath);
  const owner = before && { uid: before.uid!, gid: before.gid! };
  draft.writeSync(new TextEncoder().encode(text), {
    mode: (before?.mode ?? mode) & 0o777,
    ...owner,
  });
  draft.place();
  sync(dirname(real));
  return true;
}
