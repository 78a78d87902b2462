// zstd, for the bytes that shrink.
import process from "node:process";
import { UserError } from "../text/errors.ts";

/** Below this, the saving is not worth the 5 ms that loading zstd takes. */
const MIN_BYTES = 4096;
/** A link that takes fewer bytes in a millisecond leaves time for a higher level. */
const SLOW_BYTES_PER_MS = 2000;
const FAST = { level: 3, batchBytes: 512 * 1024 };
/** A cut loses the batch that is under way, so it is shorter. */
const SLOW = { level: 9, batchBytes: 128 * 1024 };
const MIN_SAVING = 0.03;
const MOST_SKIPPED_BATCHES = 16;

function zlib(): typeof import("node:zlib") {
  // The client library also runs on releases of Node.js that lack this function, or zstd.
  return process.getBuiltinModule?.("node:zlib");
}

export function hasZstd(): boolean {
  return "Deno" in globalThis || zlib()?.zstdCompressSync !== undefined;
}

/** Works as hard as the link makes it worthwhile. */
export class Compressor {
  #effort = { ...SLOW, level: FAST.level };
  #skips = 0;
  #nextSkips = 1;

  /** How many bytes to collect for one call of `compress`. */
  get batchBytes(): number {
    return this.#effort.batchBytes;
  }

  /** Undefined if the bytes should go as they are. */
  compress(bytes: Uint8Array): Uint8Array | undefined {
    if (bytes.length < MIN_BYTES || (this.#effort === FAST && this.#skips-- > 0)) return undefined;
    const { zstdCompressSync, constants } = zlib();
    const params = { [constants.ZSTD_c_compressionLevel]: this.#effort.level };
    const packed = zstdCompressSync(bytes, { params, chunkSize: this.batchBytes });
    const shrinks = packed.length < bytes.length * (1 - MIN_SAVING);
    // What follows data that does not shrink will most likely not shrink either.
    this.#skips = shrinks ? 0 : this.#nextSkips;
    this.#nextSkips = shrinks ? 1 : Math.min(2 * this.#nextSkips, MOST_SKIPPED_BATCHES);
    return shrinks ? packed : undefined;
  }

  /** Takes note that the link has taken `length` bytes in `ms`. */
  noteWrite(length: number, ms: number): void {
    if (length >= MIN_BYTES) this.#effort = length < ms * SLOW_BYTES_PER_MS ? SLOW : FAST;
  }
}

/** It stops at `size` bytes, whatever `packed` would expand to. @throws {UserError} */
export function decompress(packed: Uint8Array, size: number): Uint8Array {
  try {
    const options = { maxOutputLength: size, chunkSize: Math.max(size + 1, MIN_BYTES) };
    const bytes = zlib().zstdDecompressSync(packed, options);
    if (bytes.length === size) return bytes;
  } catch {
    // Reported below.
  }
  throw new UserError("the other side has sent compressed bytes that are damaged");
}
