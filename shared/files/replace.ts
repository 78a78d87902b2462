// bluechi's own files, such as its config and its keys. Links to them are the administrator's choice.
import { basename, dirname, join } from "node:path";
import { exists } from "../os/exists.ts";
import { attempt } from "../text/errors.ts";
import { syncDirectories } from "./directory.ts";
import { Draft, makeDirectory, removeAbandonedDrafts } from "./draft.ts";
import { stateOf } from "./file_state.ts";

/** Follows every link, as far as the path exists. */
export function realPath(path: string): string {
  if (exists(path)) return attempt("follow", path, () => Deno.realPathSync(path));
  return join(realPath(dirname(path)), basename(path));
}

/** Makes a directory and its parents, so that they outlast a power cut. @throws {UserError} */
export function ensureDirectory(path: string, mode = 0o755): void {
  if (exists(path)) return;
  ensureDirectory(dirname(path));
  const real = realPath(path);
  makeDirectory(real, { mode });
  syncDirectories([dirname(real)]);
}

export function readIfPresent(path: string): string | undefined {
  return attempt("read", path, () => {
    try {
      return Deno.readTextFileSync(path);
    } catch (error) {
      if (error instanceof Deno.errors.NotFound && !exists(path)) return undefined;
      throw error;
    }
  });
}

/**
 * Writes a file, whole or not at all. One that exists keeps its mode, owner and attributes.
 * @returns Whether that has changed it.
 * @throws {UserError}
 */
export function replaceFile(path: string, text: string, mode: number): boolean {
  if (readIfPresent(path) === text) return false;
  ensureDirectory(dirname(path));
  const real = realPath(path);
  removeAbandonedDrafts([dirname(real)]);
  using draft = new Draft(real);
  draft.writeSync(new TextEncoder().encode(text), stateOf(real, () => false) ?? { mode });
  draft.place();
  syncDirectories([dirname(real)]);
  return true;
}
