// What transfers have received before they were cut, so that the next one need not start again.
// Nothing here is trusted: it counts only as far as its hashes match. So nothing here is synced,
// and no failure here fails a transfer.
import { createHash } from "node:crypto";
import { statfsSync } from "node:fs";
import { ensureDirectory, realPath } from "../files/replace.ts";
import { whenShortOfRoom } from "../files/room.ts";
import type { Bytes } from "../files/source.ts";
import { exists } from "../os/exists.ts";
import { bestEffort } from "../text/errors.ts";

const MAX_AGE_MS = 7 * 24 * 3600_000;
/** Of the space that would be free without these files. The drafts need as much again. */
const SHARE_OF_DISK = 1 / 3;
/** For what other transfers have left. */
const MAX_OTHERS_BYTES = 1024 ** 3;
const CHECK_EVERY_BYTES = 4 * 1024 * 1024;
/** The format's version, the content's key, and the transfer that holds it. */
const NAME = /^1-([\da-f]{64})-[\da-f]{8}$/;

interface Leftover {
  readonly path: string;
  readonly key: string;
  readonly size: number;
  readonly time: number;
  readonly device: number;
}

/** The helper of a cut transfer can still hold the file open, which would keep its room taken. */
function remove(path: string): void {
  bestEffort(() => {
    Deno.truncateSync(path);
    Deno.removeSync(path);
  });
}

function sizeOfAll(files: readonly { size: number }[]): number {
  return files.reduce((sum, { size }) => sum + size, 0);
}

/** One transfer's use of a directory of partial files. */
export class Partials {
  #directory: string;
  readonly #sender: string;
  readonly #token = crypto.randomUUID().slice(0, 8);
  /** This transfer's files, by the hashes of their whole content. */
  readonly #paths = new Map<string, string>();
  /** Those of them that it does not rely on. */
  readonly #created: string[] = [];
  #written = 0;
  #totalBytes = 0;
  #others: Leftover[] = [];
  #hasRoom: boolean | undefined;

  /** @param sender Keeps the files of different senders apart. */
  constructor(directory: string, sender = "") {
    this.#directory = directory;
    this.#sender = sender;
    whenShortOfRoom((device, bytes) => this.#giveWay(device, bytes));
  }

  /** Takes over what is left of these files, and removes what is too old. */
  claim(files: readonly { sha256: string; size: number }[]): void {
    this.#totalBytes = sizeOfAll(files);
    const leftovers = this.#list();
    if (leftovers.length === 0) return;
    const wanted = new Map(files.map(({ sha256 }) => [this.#keyOf(sha256), sha256]));
    for (const leftover of leftovers.sort((a, b) => b.size - a.size)) {
      const { path, key, time } = leftover;
      const sha256 = wanted.get(key);
      bestEffort(() => {
        if (Math.abs(Date.now() - time) > MAX_AGE_MS || this.#paths.has(sha256 ?? "")) {
          remove(path);
        } else if (sha256 === undefined) this.#others.push(leftover);
        else {
          // Under a new name, a transfer that still runs cannot remove it.
          Deno.renameSync(path, this.#pathFor(sha256));
          this.#paths.set(sha256, this.#pathFor(sha256));
        }
      });
    }
  }

  /** Where some or all of this content is. */
  find(sha256: string): string | undefined {
    return this.#paths.get(sha256);
  }

  /** Passes the content on, and keeps what is not here yet. */
  async *keeping(sha256: string, content: Bytes): AsyncGenerator<Uint8Array> {
    using cleanup = new DisposableStack();
    let file: Deno.FsFile | undefined;
    let toSkip = 0;
    bestEffort(() => {
      if (!(this.#hasRoom ??= this.#makeRoom())) return;
      const path = this.#pathFor(sha256);
      file = cleanup.use(Deno.openSync(path, { create: true, write: true, mode: 0o600 }));
      if (!this.#paths.has(sha256)) this.#created.push(path);
      this.#paths.set(sha256, path);
      toSkip = file.seekSync(0, Deno.SeekMode.End);
    });
    for await (const part of content) {
      try {
        for (let at = toSkip; file && at < part.length;) at += file.writeSync(part.subarray(at));
        if (file) this.#noteWritten(Math.max(part.length - toSkip, 0));
      } catch {
        [file, this.#hasRoom] = [undefined, false];
        cleanup.dispose();
        for (const path of this.#created) remove(path);
      }
      toSkip = Math.max(toSkip - part.length, 0);
      yield part;
    }
  }

  /** For when the transfer is complete. */
  discard(): void {
    for (const path of this.#paths.values()) remove(path);
    this.#paths.clear();
  }

  /** For work that would not fit otherwise. */
  #giveWay(device: number, bytes: number): boolean {
    const leftovers = this.#list().filter((it) => it.device === device);
    if (sizeOfAll(leftovers) < bytes) return false;
    for (const { path } of leftovers) remove(path);
    return true;
  }

  /** Others write to the disk too. @throws If it has less room left than these files have taken. */
  #noteWritten(length: number): void {
    const isDue = this.#written % CHECK_EVERY_BYTES + length >= CHECK_EVERY_BYTES;
    this.#written += length;
    if (isDue && this.#freeBytes() < this.#written) throw new Error("The disk is filling up");
  }

  #freeBytes(): number {
    const { bsize, bavail } = statfsSync(this.#directory);
    return bsize * bavail;
  }

  /** The oldest files of other transfers go first. @returns Whether this transfer fits. */
  #makeRoom(): boolean {
    this.#hasRoom = false;
    ensureDirectory(this.#directory, 0o700);
    this.#directory = realPath(this.#directory);
    const spare = (this.#freeBytes() + sizeOfAll(this.#list())) * SHARE_OF_DISK - this.#totalBytes;
    let room = Math.min(spare, MAX_OTHERS_BYTES);
    for (const { path, size } of this.#others.sort((a, b) => b.time - a.time)) {
      if ((room -= size) < 0) remove(path);
    }
    return spare >= 0;
  }

  #list(): Leftover[] {
    const found: Leftover[] = [];
    bestEffort(() => {
      if (!exists(this.#directory)) return;
      this.#directory = realPath(this.#directory);
      for (const { name } of Deno.readDirSync(this.#directory)) {
        const [path, key] = [`${this.#directory}/${name}`, NAME.exec(name)?.[1]];
        bestEffort(() => {
          const { size, mtime, dev: device } = Deno.lstatSync(path);
          if (key !== undefined) found.push({ path, key, size, device, time: Number(mtime) });
        });
      }
    });
    return found;
  }

  #keyOf(sha256: string): string {
    return createHash("sha256").update(`${this.#sender}\0${sha256}`).digest("hex");
  }

  #pathFor(sha256: string): string {
    return `${this.#directory}/1-${this.#keyOf(sha256)}-${this.#token}`;
  }
}
