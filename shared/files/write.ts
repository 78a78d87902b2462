// Each function here throws a UserError that names the file.
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { exists } from "../os/exists.ts";
import { attempt, UserError } from "../text/errors.ts";
import type { Access, FileChange, FileState } from "./change.ts";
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
function setAccess(fd: number, { mode, uid, gid }: Access): void {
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
 * The one way to write a file. A draft is a hidden file beside its place, which gets its content,
 * owner, mode and SELinux label, is synced, and only then is renamed. So no reader and no power cut
 * sees half a file. Disposing of it removes a draft that was neither placed nor kept.
 */
export class Draft implements Disposable {
  readonly #path: string;
  readonly #draft: string;
  readonly #discard = (): void => void (exists(this.#draft) && Deno.removeSync(this.#draft));
  #isKept = false;

  /** @param draft Its own path, if it needs a certain one. */
  constructor(
    path: string,
    draft = join(dirname(path), `.bluechi-${crypto.randomUUID().slice(0, 8)}.new`),
  ) {
    this.#path = path;
    this.#draft = draft;
    globalThis.addEventListener("unload", this.#discard);
  }

  writeSync(bytes: Uint8Array, access: Access, { syncs = true } = {}): void {
    using file = this.#create();
    this.#append(file.fd, bytes);
    this.#finish(file.fd, access, syncs);
  }

  /** @param bytes A file's content. By default it is that of the file that it replaces. */
  async write(
    state: FileState,
    bytes: AsyncIterable<Uint8Array> = readChunks(this.#path, sizeOf(state)),
  ): Promise<void> {
    if (state.type === "link") {
      return this.#attempt(() => {
        makeLink(state.target, this.#draft);
        fs.lchownSync(this.#draft, state.uid ?? Deno.uid()!, state.gid ?? Deno.gid()!);
        label(this.#draft, this.#path, "link");
      });
    }
    using file = this.#create();
    const hash = createHash("sha256");
    for await (const part of bytes) {
      hash.update(part);
      this.#append(file.fd, part);
    }
    if (state.type !== "file" || hash.digest("hex") !== state.sha256) {
      throw new UserError(
        `Cannot write ${this.#path}: its hash is wrong, so its source has changed`,
      );
    }
    this.#finish(file.fd, state, true);
  }

  /** Renames it to its place. The caller syncs the directory. */
  place(): void {
    this.#attempt(() => Deno.renameSync(this.#draft, this.#path));
  }

  /** Leaves it where it is, for a caller that renames it later. */
  keep(): void {
    this.#isKept = true;
  }

  [Symbol.dispose](): void {
    globalThis.removeEventListener("unload", this.#discard);
    if (!this.#isKept) this.#discard();
  }

  #create(): { fd: number } & Disposable {
    const fd = this.#attempt(() => fs.openSync(this.#draft, "wx", 0o600));
    return { fd, [Symbol.dispose]: () => fs.closeSync(fd) };
  }

  #append(fd: number, bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length;) at += this.#attempt(() => fs.writeSync(fd, bytes, at));
  }

  #finish(fd: number, access: Access, syncs: boolean): void {
    this.#attempt(() => {
      setAccess(fd, access);
      label(this.#draft, this.#path, "file");
      if (syncs) fs.fsyncSync(fd);
    });
  }

  #attempt<T>(action: () => T): T {
    return attempt("write", this.#path, action);
  }
}

/** Writes a draft that is renamed later, or never. */
export async function writeDraft(
  draftPath: string,
  path: string,
  state: FileState,
  bytes?: AsyncIterable<Uint8Array>,
): Promise<void> {
  using draft = new Draft(path, draftPath);
  await draft.write(state, bytes);
  draft.keep();
}
