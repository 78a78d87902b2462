import { attempt, fileError, UserError } from "../text/errors.ts";
import type { FileState } from "./change.ts";
import { sha256Of } from "./contents.ts";
import type { Content } from "./manifest.ts";

/** Undefined if nothing has this name. @throws {UserError} */
export function statusOf(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.lstatSync(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw fileError("read", path, error);
  }
}

/**
 * What is at a path now.
 * @param needsHash Whether a file of this size is worth reading. If not, its hash is left empty.
 * @throws {UserError} If that is no file, directory or link.
 */
export async function stateOf(
  path: string,
  needsHash: (size: number) => boolean = () => true,
): Promise<FileState | undefined> {
  const status = statusOf(path);
  if (status === undefined) return undefined;
  const { size, mode, uid, gid } = status;
  const access = { mode: mode! & 0o7777, uid: uid!, gid: gid! };
  if (status.isDirectory) return { type: "directory", ...access };
  if (status.isSymlink) {
    return {
      type: "link",
      target: attempt("read", path, () => Deno.readLinkSync(path)),
      ...access,
    };
  }
  if (!status.isFile) throw new UserError(`Cannot replace ${path}: it is a device, pipe or socket`);
  const sha256 = needsHash(size) ? await sha256Of(path, size) : "";
  return { type: "file", size, sha256, ...access };
}

export function hasSameContent(a: Content | undefined, b: Content | undefined): boolean {
  if (a?.type === "file" && b?.type === "file") return a.sha256 === b.sha256;
  if (a?.type === "link" && b?.type === "link") return a.target === b.target;
  return a?.type === b?.type;
}

/** Whether what is there needs no change. An owner that is not wanted counts for nothing. */
export function isAsWanted(present: FileState | undefined, wanted: FileState | undefined): boolean {
  if (!hasSameContent(present, wanted)) return false;
  if (present === undefined || wanted === undefined) return true;
  const { mode, uid = present.uid, gid = present.gid } = wanted;
  return (present.type === "link" || mode === present.mode) && uid === present.uid &&
    gid === present.gid;
}
