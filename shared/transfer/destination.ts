// Where the root of a copy goes.
import { basename, dirname, join, resolve } from "node:path";
import { UserError } from "../text/errors.ts";
import type { CopySettings } from "./copy.ts";
import { realDirectory } from "../files/directory.ts";
import { statusOf } from "../files/file_state.ts";

/** A path without links, and the directories on the way to it that are missing, parents first. */
export interface Destination {
  readonly path: string;
  readonly missing: string[];
}

function directoryToMake(path: string): Destination {
  const real = realDirectory(path);
  if (real !== undefined) return { path: real, missing: [] };
  if (statusOf(path)) {
    throw new UserError(`Cannot create the directory ${path}: a file has that name`);
  }
  const parent = directoryToMake(dirname(path));
  const made = join(parent.path, basename(path));
  return { path: made, missing: [...parent.missing, made] };
}

/**
 * A link to a directory can be that directory, as /var/run is, or be in the file's place. It is in
 * the file's place if it has the file's name.
 */
function directoryNamedBy(path: string, name: string, isFile: boolean): string | undefined {
  const isInPlace = isFile && basename(path) === name && statusOf(path)?.type === "link";
  return isInPlace ? undefined : realDirectory(path);
}

/** After a link, `..` leads to the parent of the link's target. */
function absolute(path: string): string {
  const [, head, tail] = /^((?:.*\/)?\.\.)(\/.*|)$/s.exec(path) ?? [];
  return head === undefined ? resolve(path) : resolve(realDirectory(head) ?? head, `.${tail}`);
}

/**
 * As with `cp`, the copy goes into a directory that exists. A path that ends in a slash is made one.
 * @throws {UserError}
 */
export function destinationOf({ path: given, name }: CopySettings, isFile: boolean): Destination {
  const path = absolute(given);
  if (/\/\.?$/.test(given)) {
    const directory = directoryToMake(path);
    return { ...directory, path: join(directory.path, name) };
  }
  const directory = directoryNamedBy(path, name, isFile);
  if (directory !== undefined) return { path: join(directory, name), missing: [] };
  const parent = realDirectory(dirname(path));
  if (parent !== undefined) return { path: join(parent, basename(path)), missing: [] };
  const way = `name it with a slash at its end, as in ${dirname(given)}/, to create it`;
  throw new UserError(
    `Cannot write ${basename(given)}: there is no directory ${dirname(given)}; ${way}`,
  );
}
