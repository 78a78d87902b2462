import { bytesOf, stateOf } from "../files/file_state.ts";
import { checkManifest, type ManifestEntry } from "../files/manifest.ts";
import { type Bytes, fileAt, type FileSource, type Wanted } from "../files/source.ts";
import { bestEffort, UserError } from "../text/errors.ts";
import { Basis } from "./basis.ts";
import type { Channel } from "./channel.ts";
import type { Signature } from "./delta.ts";
import { type Offer, type OnProgress, type Piece, totalSize, type Want } from "./messages.ts";
import type { Partials } from "./partials.ts";

/** All of them must fit in one message. The files after that are sent whole. */
const MAX_SIGNATURES_LENGTH = 32 * 1024 * 1024;
/** Shorter files are kept for a resumption only once the link has proved slow. */
const ALWAYS_KEPT_BYTES = 256 * 1024;
const SLOW_AFTER_MS = 1000;

function isCount(number: number, least: number): boolean {
  return Number.isSafeInteger(number) && number >= least;
}

/** The files that the other side has offered. Each is put together from what is here and what comes. */
export class OfferedFiles implements FileSource {
  readonly entries: readonly ManifestEntry[];
  readonly #channel: Channel<unknown, Want>;
  readonly #partials: Partials;
  readonly #onProgress: OnProgress | undefined;
  readonly #comesInPieces: boolean;
  readonly #bases = new Map<number, Basis>();
  /** The files that an earlier transfer has received whole. */
  readonly #kept = new Map<number, string>();
  #isFirstRequest = true;
  #unread = 0;
  #bytes = 0;
  #totalBytes = 0;
  #waitedBefore = 0;

  /** @throws {UserError} If the list is malformed. */
  constructor(
    channel: Channel<unknown, Want>,
    { entries, sendsPieces }: Offer,
    partials: Partials,
    onProgress?: OnProgress,
  ) {
    checkManifest(entries);
    this.entries = entries;
    this.#channel = channel;
    this.#partials = partials;
    this.#onProgress = onProgress;
    this.#comesInPieces = sendsPieces === true;
  }

  async request(wanted: readonly Wanted[]): Promise<boolean> {
    const signatures: Record<number, Signature> = {};
    this.#bases.clear();
    this.#kept.clear();
    if (this.#isFirstRequest && wanted.length > 0) {
      this.#partials.claim(wanted.map(({ index }) => fileAt(this.entries, index)));
      await this.#findWhatIsHere(wanted);
    }
    for (const [index, { signature }] of this.#bases) signatures[index] = signature;
    const indexes = wanted.map(({ index }) => index);
    const [files, hasSequel] = [indexes.filter((it) => !this.#kept.has(it)), this.#bases.size > 0];
    this.#totalBytes += totalSize(this.entries, indexes);
    [this.#unread, this.#isFirstRequest] = [wanted.length, false];
    this.#waitedBefore = this.#channel.waitedMs;
    const inPieces = this.#comesInPieces && { signatures, hasSequel };
    await this.#channel.send({ type: "want", files, ...inPieces });
    return hasSequel;
  }

  async *read(index: number): AsyncGenerator<Uint8Array> {
    const [{ size, sha256 }, kept] = [fileAt(this.entries, index), this.#kept.get(index)];
    let content: Bytes;
    if (kept !== undefined) content = bytesOf(kept, size);
    else {
      content = this.#comesInPieces ? this.#assemble(index, size) : this.#channel.bytes(size);
      const isSlow = this.#channel.waitedMs - this.#waitedBefore > SLOW_AFTER_MS;
      if (size >= ALWAYS_KEPT_BYTES || isSlow) content = this.#partials.keeping(sha256, content);
    }
    for await (const part of content) {
      this.#onProgress?.(this.#bytes += part.length, this.#totalBytes);
      yield part;
    }
    if (--this.#unread === 0) this.#partials.discard();
  }

  async #findWhatIsHere(wanted: readonly Wanted[]): Promise<void> {
    let room = this.#comesInPieces ? MAX_SIGNATURES_LENGTH : 0;
    for (const { index, earlier } of wanted) {
      const { size, sha256 } = fileAt(this.entries, index);
      const partial = this.#partials.find(sha256);
      bestEffort(() => {
        const state = partial === undefined ? undefined : stateOf(partial, (it) => it === size);
        if (state?.type === "file" && state.sha256 === sha256) {
          this.#kept.set(index, partial as string);
        }
      });
      if (room <= 0 || this.#kept.has(index)) continue;
      const basis = await Basis.of([partial, earlier].filter((it) => it !== undefined), size);
      if (basis !== undefined) this.#bases.set(index, basis);
      room -= basis?.signature.hashes.length ?? 0;
    }
  }

  /** No piece can make the file longer than its offer has said. */
  async *#assemble(index: number, left: number): AsyncGenerator<Uint8Array> {
    const basis = this.#bases.get(index);
    while (left > 0) {
      const piece = await this.#channel.receive() as Piece;
      if (piece.type === "bytes" && isCount(piece.length, 1) && (left -= piece.length) >= 0) {
        yield* this.#channel.bytes(piece.length);
      } else if (
        piece.type === "blocks" && basis && isCount(piece.block, 0) && isCount(piece.count, 1) &&
        (left -= piece.count * basis.signature.blockSize) >= 0
      ) yield* basis.bytesOf(piece);
      else {
        const { message } = piece as { message?: unknown };
        throw new UserError(
          typeof message === "string" ? message : "the other side has sent a bad piece of a file",
        );
      }
    }
  }
}
