// Reads what is at a path. A failure is a UserError that names the file.
import { createHash } from "node:crypto";
import { dirname } from "node:path";
import { attempt, fileError, messageOf, UserError } from "../text/errors.ts";
import { readXattrs } from "./attributes.ts";
import { fileDifferences, type FileState } from "./change.ts";
import { findPath } from "./directory.ts";
import type { Status } from "./handle.ts";

/** Undefined if nothing has this name. */
export function statusOf(path: string): Status | undefined {
  using file = findPath(path);
  return attempt("read", path, () => file?.status());
}

/** Up to `size` bytes of the file at `path`, which must not be a link. */
export function* bytesOf(path: string, size: number, offset = 0): Generator<Uint8Array> {
  using file = findPath(path);
  try {
    if (file?.status().type !== "file") throw new Error("it is missing, or no longer a file");
    yield* file.chunks(size, offset);
  } catch (error) {
    throw fileError("read", path, error);
  }
}

/**
 * What is at a path now.
 * @param needsHash Whether a file of this size is worth reading. If not, its hash is left empty.
 * @throws {UserError} Also if that is no file, directory or link.
 */
export function stateOf(
  path: string,
  needsHash: (size: number) => boolean = () => true,
): FileState | undefined {
  using file = findPath(path);
  return file && attempt("read", path, (): FileState => {
    const { type, size, mode, uid, gid } = file.status();
    if (type === "special") {
      throw new UserError(`Cannot replace ${path}: it is a device, pipe or socket`);
    }
    const attributes = { mode, uid, gid, xattrs: readXattrs(file) };
    if (type === "directory") return { type, ...attributes };
    if (type === "link") return { type, target: file.linkTarget(), ...attributes };
    if (!needsHash(size)) return { type, size, sha256: "", ...attributes };
    const hash = createHash("sha256");
    for (const chunk of file.chunks(size)) hash.update(chunk);
    return { type, size, sha256: hash.digest("hex"), ...attributes };
  });
}

/** Whether every user can read the file at `path`, or could read one made there. */
export function isPublic(path: string): boolean {
  const canReach = (directory: string): boolean =>
    ((statusOf(directory)?.mode ?? 1) & 0o001) !== 0 &&
    (directory === "/" || canReach(dirname(directory)));
  return ((statusOf(path)?.mode ?? 0o004) & 0o004) !== 0 && canReach(dirname(path));
}

/**
 * A line on how the file differs from `wanted`, or on why that cannot be told. It does not throw.
 * @param reason Follows the difference, if there is one.
 */
export function differenceAt(path: string, wanted: FileState | undefined, reason = ""): string[] {
  try {
    const phrases = fileDifferences(stateOf(path), wanted);
    return phrases.length === 0 ? [] : [`${path} ${phrases.join(", and ")}${reason}`];
  } catch (error) {
    return [`${path} cannot be compared: ${messageOf(error)}`];
  }
}
