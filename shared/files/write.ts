// Each function here throws a UserError that names the file.
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { dirname } from "node:path";
import type { FileChange, FileState } from "../helper/protocol.ts";
import { attempt, UserError } from "../text/errors.ts";
import { readChunks } from "./contents.ts";
import { sizeOf } from "./room.ts";
import { label, makeLink } from "./system_calls.ts";

const { O_DIRECTORY, O_NOFOLLOW } = fs.constants;

/** Makes a file, or the names in a directory, outlast a power cut. */
export function sync(path: string): void {
  attempt("sync", path, () => {
    using file = Deno.openSync(path);
    file.syncSync();
  });
}

export function syncDirectoriesOf(changes: readonly FileChange[]): void {
  new Set(changes.map(({ path }) => dirname(path))).forEach(sync);
}

/** By descriptor, since another user may be able to swap what is at the path. */
function setAccess(fd: number, { mode, uid, gid }: FileState): void {
  const now = fs.fstatSync(fd);
  if ((uid ?? now.uid) !== now.uid || (gid ?? now.gid) !== now.gid) {
    fs.fchownSync(fd, uid ?? now.uid, gid ?? now.gid);
  }
  if (mode !== (now.mode & 0o7777)) fs.fchmodSync(fd, mode);
}

export function makeDirectory(path: string, state: FileState): void {
  attempt("create", path, () => {
    Deno.mkdirSync(path, { mode: 0o700 });
    const fd = fs.openSync(path, O_DIRECTORY | O_NOFOLLOW);
    try {
      setAccess(fd, state);
    } finally {
      fs.closeSync(fd);
    }
    label(path, path, "directory");
  });
}

/**
 * Makes a new file or link at `draft`, in every way as it is to be at `path`, and syncs it.
 * @param bytes A file's content. By default it is that of the file now at `path`.
 */
export async function writeDraft(
  draft: string,
  path: string,
  state: FileState,
  bytes: AsyncIterable<Uint8Array> = readChunks(path, sizeOf(state)),
): Promise<void> {
  const write = <T>(action: () => T): T => attempt("write", path, action);
  if (state.type === "link") {
    return write(() => {
      makeLink(state.target, draft);
      fs.lchownSync(draft, state.uid ?? Deno.uid()!, state.gid ?? Deno.gid()!);
      label(draft, path, "link");
    });
  }

  const fd = write(() => fs.openSync(draft, "wx", 0o600));
  try {
    const hash = createHash("sha256");
    for await (const part of bytes) {
      hash.update(part);
      for (let at = 0; at < part.length;) at += write(() => fs.writeSync(fd, part, at));
    }
    if (state.type !== "file" || hash.digest("hex") !== state.sha256) {
      throw new UserError(`Cannot write ${path}: its hash is wrong, so its source has changed`);
    }
    write(() => {
      setAccess(fd, state);
      label(draft, path, "file");
      fs.fsyncSync(fd);
    });
  } finally {
    fs.closeSync(fd);
  }
}
