import { FIXED_HEADER_BYTES, messageLength } from "../codec/message.ts";
import { ProtocolError } from "../errors.ts";

/** What a quiet connection holds while it waits. There may be thousands of them. */
const IDLE_BYTES = 2048;
/** A busy connection gets up to this much, to need fewer reads. Only one long message gets more. */
const BUSY_BYTES = 256 * 1024;
/** What long messages have grown it to is kept up to this size, until it is quiet. */
const KEPT_BYTES = 512 * 1024;
const QUIET_READS_BEFORE_SHRINKING = 8;

/**
 * Large buffers that no connection uses, by length, until the garbage collector takes them. A new
 * one costs a page fault for every 4 KiB, which is more than relaying those bytes does.
 */
const spares = new Map<number, WeakRef<Uint8Array>>();

/**
 * Cuts a stream into messages. It grows with the bytes that have arrived, never with a length that
 * was only announced.
 */
export class Inbox {
  #bytes: Uint8Array;
  #start = 0;
  #end: number;
  #quietReads = 0;

  /** `received` is whatever has already been read from the stream. */
  constructor(received: Uint8Array = new Uint8Array(0)) {
    this.#bytes = new Uint8Array(Math.max(IDLE_BYTES, received.length));
    this.#bytes.set(received);
    this.#end = received.length;
  }

  /** Where to put the next bytes. It overwrites the frames handed out so far. */
  space(): Uint8Array {
    const capacity = this.#wantedCapacity();
    if (capacity !== this.#bytes.length) {
      const old = this.#bytes;
      this.#bytes = spares.get(capacity)?.deref() ?? new Uint8Array(capacity);
      this.#bytes.set(old.subarray(this.#start, this.#end));
      spares.delete(capacity);
      if (old.length >= BUSY_BYTES) spares.set(old.length, new WeakRef(old));
    } else if (this.#start > 0 && this.#start < this.#end) {
      this.#bytes.copyWithin(0, this.#start, this.#end);
    }
    this.#end -= this.#start;
    this.#start = 0;
    return this.#end === 0 ? this.#bytes : this.#bytes.subarray(this.#end);
  }

  /** How many bytes it takes to end the message, or its fixed header, that has begun to arrive. */
  get missing(): number {
    const available = this.#end - this.#start;
    const length = available < FIXED_HEADER_BYTES
      ? FIXED_HEADER_BYTES
      : messageLength(this.#bytes, this.#start);
    return length - available;
  }

  get isEmpty(): boolean {
    return this.#start === this.#end;
  }

  /** Notes that `length` bytes were put into the {@linkcode space}. */
  filled(length: number): void {
    this.#end += length;
    this.#quietReads = this.#end < IDLE_BYTES ? this.#quietReads + 1 : 0;
  }

  /** The next whole message, if it has arrived. @throws {ProtocolError} For one over `maxBytes`. */
  nextFrame(maxBytes: number): Uint8Array | undefined {
    const available = this.#end - this.#start;
    if (available < FIXED_HEADER_BYTES) return undefined;
    const length = messageLength(this.#bytes, this.#start);
    if (length > maxBytes) {
      throw new ProtocolError(`A message of ${length} bytes is over the limit of ${maxBytes}`);
    }
    if (length > available) return undefined;
    return this.#bytes.subarray(this.#start, this.#start += length);
  }

  #wantedCapacity(): number {
    const capacity = this.#bytes.length;
    const unread = this.#end - this.#start;
    if (this.#end === capacity && capacity < BUSY_BYTES) return Math.min(capacity * 4, BUSY_BYTES);
    if (unread === capacity) return capacity * 2;
    if (this.#quietReads >= QUIET_READS_BEFORE_SHRINKING) return IDLE_BYTES;
    return unread < KEPT_BYTES ? Math.min(capacity, KEPT_BYTES) : capacity;
  }
}
