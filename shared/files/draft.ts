// The one way to write a file. Each function throws a UserError that names the file.
import { createHash } from "node:crypto";
import { basename, dirname } from "node:path";
import { attempt, bestEffort, UserError } from "../text/errors.ts";
import { setAttributes } from "./attributes.ts";
import { type Attributes, type FileState, sizeOf } from "./change.ts";
import { atPath, Directory } from "./directory.ts";
import { bytesOf } from "./file_state.ts";
import { Handle } from "./handle.ts";
import type { Bytes } from "./source.ts";
import { O } from "./system_calls.ts";

const DRAFT_NAME = /^\.bluechi-[\da-f]{8}\.new$/;

const unfinished = new Set<() => void>();
globalThis.addEventListener("unload", () => unfinished.forEach(bestEffort));

/** The bytes of a file were not those that its hash promised. Nothing was written. */
export class SourceChangedError extends UserError {
  override name = "SourceChangedError";

  constructor(path: string) {
    super(`Cannot write ${path}: its hash is wrong, so its source has changed`);
  }
}

/**
 * A hidden file beside its place. It gets its content and attributes, is synced, and only then is
 * renamed. So no reader and no power cut sees half a file. Disposing of it removes a draft that was
 * neither placed nor kept.
 */
export class Draft implements Disposable {
  readonly #path: string;
  readonly #name: string;
  readonly #directory: Directory;
  readonly #discard = (): void => this.#directory.remove(this.#name);
  #file: Handle | undefined;
  #isKept = false;

  /** @param name Its own name, if it needs a certain one. */
  constructor(path: string, name = `.bluechi-${crypto.randomUUID().slice(0, 8)}.new`) {
    this.#path = path;
    this.#name = name;
    this.#directory = this.#attempt(() => Directory.open(dirname(path)));
    unfinished.add(this.#discard);
  }

  writeSync(bytes: Uint8Array, attributes: Attributes, { syncs = true } = {}): void {
    this.#attempt(() => {
      const file = this.#create();
      file.write(bytes);
      setAttributes(file, this.#path, "file", attributes);
      if (syncs) file.sync();
    });
  }

  /**
   * @param bytes A file's content. By default it is that of the file that it replaces.
   * @throws {SourceChangedError}
   */
  async write(state: FileState, bytes: Bytes = bytesOf(this.#path, sizeOf(state))): Promise<void> {
    if (state.type === "link") {
      return this.#attempt(() => {
        using link = this.#directory.makeLink(this.#name, state.target);
        setAttributes(link, this.#path, "link", state);
      });
    }
    const [file, hash] = [this.#attempt(() => this.#create()), createHash("sha256")];
    for await (const part of bytes) {
      hash.update(part);
      this.#attempt(() => file.write(part));
    }
    if (state.type !== "file" || hash.digest("hex") !== state.sha256) {
      throw new SourceChangedError(this.#path);
    }
    this.#attempt(() => {
      setAttributes(file, this.#path, "file", state);
      file.sync();
    });
  }

  /** Renames it to its place. The caller syncs the directory. */
  place(): void {
    this.#attempt(() => this.#directory.rename(this.#name, basename(this.#path)));
    this.#isKept = true;
  }

  /** Leaves it where it is, for a caller that renames it later. */
  keep(): void {
    this.#isKept = true;
  }

  [Symbol.dispose](): void {
    unfinished.delete(this.#discard);
    using _directory = this.#directory, _file = this.#file;
    if (!this.#isKept) this.#attempt(this.#discard);
  }

  #create(): Handle {
    this.#file = new Handle(this.#directory, this.#name, O.WRONLY | O.CREAT | O.EXCL);
    // The lock tells `removeAbandonedDrafts` that its writer is alive.
    this.#file.tryLock();
    return this.#file;
  }

  #attempt<T>(action: () => T): T {
    return attempt("write", this.#path, action);
  }
}

export function makeDirectory(path: string, attributes: Attributes): void {
  atPath("create", path, (parent, name) => {
    using directory = parent.makeDirectory(name);
    setAttributes(directory, path, "directory", attributes);
  });
}

/** Gives a directory that exists another mode or owner. */
export function changeDirectory(path: string, attributes: Attributes): void {
  atPath("change", path, (parent, name) => {
    using directory = new Handle(parent, name, O.RDONLY | O.DIRECTORY);
    setAttributes(directory, path, "directory", attributes);
    directory.sync();
  });
}

/** Puts a file, a link or a new directory at `path`. The caller syncs its directory. */
export async function placeFile(path: string, state: FileState, bytes?: Bytes): Promise<void> {
  if (state.type === "directory") return makeDirectory(path, state);
  using draft = new Draft(path);
  await draft.write(state, bytes);
  draft.place();
}

/** Removes the drafts that killed writers have left in these directories, as far as it can. */
export function removeAbandonedDrafts(directories: Iterable<string>): void {
  for (const path of directories) {
    bestEffort(() => {
      using directory = Directory.open(path);
      for (const { name } of Deno.readDirSync(directory.path)) {
        if (!DRAFT_NAME.test(name)) continue;
        using draft = new Handle(directory, name, O.RDONLY | O.NONBLOCK);
        if (draft.tryLock()) directory.remove(name);
      }
    });
  }
}
