import { lstat, readdir, readlink, realpath, stat } from "node:fs/promises";
import { dirname, join, relative, resolve } from "node:path";
import { fileError, UserError } from "../text/errors.ts";
import type { Channel } from "./channel.ts";
import { readChunks, sha256Of } from "./contents.ts";
import { type Entry, MAX_ENTRIES } from "./manifest.ts";

/** Progress is reported after so many bytes. */
const PART_BYTES = 192 * 1024;

export interface ScanOptions {
  readonly recursive: boolean;
  /** Refuses a link that leads out of the root. */
  readonly confined?: boolean;
}

async function checkLink(root: string, path: string, target: string): Promise<void> {
  const realRoot = await realpath(root);
  const written = resolve(realRoot, dirname(path), target);
  // A link may lead to a file that only the nodes have.
  const followed = await realpath(join(root, path)).catch(() => written);
  const isInside = (it: string): boolean => !/^\.\.(\/|$)/.test(relative(realRoot, it));
  if (!target.startsWith("/") && isInside(written) && isInside(followed)) return;
  throw new UserError(
    `The link ${
      join(root, path)
    } leads to ${target}, out of ${root}: make it a relative link that stays inside, or copy the file`,
  );
}

/** A file or a tree, with what each of its files held when it was scanned. */
export class Source {
  readonly root: string;
  readonly entries: Entry[] = [];

  /** Links inside a tree stay links. @throws {UserError} */
  static async scan(root: string, options: ScanOptions): Promise<Source> {
    const source = new Source(root);
    await source.#add("", options);
    return source;
  }

  private constructor(root: string) {
    this.root = root;
  }

  /** The bytes of the file that an entry describes. */
  read(index: number): AsyncIterable<Uint8Array> {
    const { path, size } = this.#file(index);
    return readChunks(join(this.root, path), size);
  }

  /** Sends the files that the other side wants. It stops if that side takes no more. */
  async send(
    channel: Channel<unknown, never>,
    files: readonly number[],
    onProgress?: (bytes: number, totalBytes: number) => void,
  ): Promise<void> {
    const total = files.reduce((sum, index) => sum + this.#file(index).size, 0);
    let sent = 0;
    for (const index of files) {
      for await (const chunk of this.read(index)) {
        for (let at = 0; at < chunk.length; at += PART_BYTES) {
          onProgress?.(sent + at, total);
          if (!await channel.write(chunk.subarray(at, at + PART_BYTES))) return;
        }
        sent += chunk.length;
      }
    }
    onProgress?.(total, total);
  }

  #file(index: number): Entry & { type: "file" } {
    const entry = this.entries[index];
    if (entry?.type === "file") return entry;
    throw new UserError("the other side wants a file that was not offered");
  }

  async #add(path: string, options: ScanOptions): Promise<void> {
    const whole = join(this.root, path);
    const fail = (error: unknown): never => {
      if (!path.includes("\ufffd")) throw fileError("read", whole, error);
      throw new UserError(`Cannot read ${whole}: its name is not UTF-8`);
    };
    if (this.entries.length === MAX_ENTRIES) {
      throw new UserError(`${this.root} holds more than ${MAX_ENTRIES} files: send an archive`);
    }
    const status = await (path === "" ? stat : lstat)(whole).catch(fail);
    const mode = status.mode & 0o777;

    if (status.isFile()) {
      const { size } = status;
      this.entries.push({ path, mode, type: "file", size, sha256: await sha256Of(whole, size) });
    } else if (status.isSymbolicLink()) {
      const target = await readlink(whole).catch(fail);
      if (options.confined) await checkLink(this.root, path, target);
      this.entries.push({ path, mode, type: "link", target });
    } else if (status.isDirectory()) {
      if (!options.recursive) throw new UserError(`${whole} is a directory: use -r`);
      this.entries.push({ path, mode, type: "directory" });
      for (const name of (await readdir(whole).catch(fail)).sort()) {
        await this.#add(join(path, name), options);
      }
    } else throw new UserError(`Cannot copy ${whole}: it is no file, directory or link`);
  }
}
