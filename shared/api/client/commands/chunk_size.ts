import { MAX_CHUNK_BYTES } from "../../commands.ts";

const MIN_CHUNK_BYTES = 4096;
const GROW_BELOW_MS = 50;
const SHRINK_ABOVE_MS = 200;
const PAUSE_MS = 1000;

/**
 * How many bytes to move in one call. Heartbeats and other calls wait behind those on the link, so
 * the size follows how much longer a chunk takes than the quickest call did. Where that call
 * was slow itself, the link is long, and it takes more bytes under way to fill it.
 */
export class ChunkSize {
  bytes: number = MIN_CHUNK_BYTES;
  readonly #largest: number;
  #quickestMs = Infinity;

  constructor(largest: number = MAX_CHUNK_BYTES) {
    this.#largest = largest;
  }

  /** Takes note of a call that has moved `length` bytes in `ms`. */
  note(length: number, ms: number): void {
    this.#quickestMs = Math.min(this.#quickestMs, ms);
    const queuedMs = ms - this.#quickestMs;
    if (length < this.bytes) {
      // It has waited for the command, or has not tried the present size. After a long pause, the
      // link may be another.
      if (queuedMs > PAUSE_MS) this.bytes = MIN_CHUNK_BYTES;
    } else if (queuedMs < Math.max(GROW_BELOW_MS, this.#quickestMs / 2)) {
      this.bytes = Math.min(2 * this.bytes, this.#largest);
    } else if (queuedMs > Math.max(SHRINK_ABOVE_MS, 2 * this.#quickestMs)) {
      this.bytes = Math.max(this.bytes >> 1, MIN_CHUNK_BYTES);
    }
  }
}
