import { freeBytes } from "../os/free_bytes.ts";
import { UserError } from "../text/errors.ts";

export type Frame =
  & { readonly stream: number }
  & (
    | { readonly type: "open"; readonly target: number }
    /** That many raw bytes follow. */
    | { readonly type: "data"; readonly length: number }
    /** The other end may send that many more. */
    | { readonly type: "credit"; readonly length: number }
    /** No more bytes come from this end, which still reads. */
    | { readonly type: "end" }
    /** This end neither sends nor reads any more. */
    | { readonly type: "close"; readonly reason?: string }
  );

/** What each end may send on a new stream before it gets credit. */
const FIRST_WINDOW_BYTES = 32 * 1024;
const ASSURED_WINDOW_BYTES = 128 * 1024;
/** Smaller frames are kept together, since each array costs hundreds of bytes. */
const SMALL_BYTES = 2048;
export const MAX_FRAME_BYTES = 512 * 1024;

/**
 * How many unread bytes the streams of one end may hold. A window grows while its bytes are read,
 * up to a share of what is left of one budget. So hundreds of stalled streams cannot use up the
 * memory, and a few idle ones leave enough for the next.
 */
export class Windows {
  readonly #largest: number;
  #budget = 32 * 1024 * 1024;

  constructor(largest = 4 * 1024 * 1024) {
    this.#largest = largest;
  }

  /** Returns how many bytes a window of this size gains. */
  grow(size: number): number {
    const limit = Math.min(this.#largest, Math.max(this.#budget / 8, ASSURED_WINDOW_BYTES));
    const gain = Math.max(0, Math.floor(Math.min(size, limit - size)));
    this.#budget -= gain;
    return gain;
  }

  release(size: number): void {
    this.#budget += size - FIRST_WINDOW_BYTES;
  }

  /** @throws {UserError} If no frame can have this length. */
  check(length: number): void {
    if (Number.isInteger(length) && length > 0 && length <= this.#largest) return;
    throw new UserError("the other side has sent a frame of a wrong length");
  }
}

/** What a stream needs of its `Multiplexer`. */
export interface StreamHost {
  readonly windows: Windows;
  send(frame: Frame, bytes?: Uint8Array): Promise<void>;
  forget(id: number): void;
}

/** Bytes in both directions, as on a socket. It has one reader and one writer at a time. */
export class Stream {
  /** Why the other end has closed it, if that was a failure. */
  failure: string | undefined;
  /** Offered the bytes that come while the reader waits. They are read as usual if it gives false. */
  takeAtOnce: ((bytes: Uint8Array) => boolean) | undefined;
  readonly closedByPeer: Promise<void>;
  readonly #peerClose = Promise.withResolvers<void>();
  readonly #id: number;
  readonly #host: StreamHost;
  readonly #unread: Uint8Array[] = [];
  #lent: Uint8Array | undefined;
  #window = FIRST_WINDOW_BYTES;
  /** What the other end may still send, and what has been read since it last got credit. */
  #peerCredit = FIRST_WINDOW_BYTES;
  #consumed = 0;
  #credit = FIRST_WINDOW_BYTES;
  #hasInputEnded = false;
  #isPeerGone = false;
  #isClosed = false;
  #wakeReader: (() => void) | undefined;
  #wakeWriter: (() => void) | undefined;

  constructor(id: number, host: StreamHost) {
    this.#id = id;
    this.#host = host;
    this.closedByPeer = this.#peerClose.promise;
  }

  /** The next bytes, which are valid until the next call. Null at the end. */
  async read(): Promise<Uint8Array | null> {
    if (this.#lent) {
      this.#consume(this.#lent.length);
      freeBytes(this.#lent);
    }
    this.#lent = undefined;
    while (this.#unread.length === 0 && !this.#hasInputEnded) {
      await new Promise<void>((resolve) => this.#wakeReader = resolve);
    }
    return (this.#lent = this.#unread.shift()) ?? null;
  }

  /** Waits for credit. @returns False if nobody reads any more. */
  async write(bytes: Uint8Array): Promise<boolean> {
    while (bytes.length > 0 && !this.#isPeerGone) {
      if (this.#credit === 0) {
        await new Promise<void>((resolve) => this.#wakeWriter = resolve);
        continue;
      }
      const part = bytes.subarray(0, Math.min(this.#credit, MAX_FRAME_BYTES));
      bytes = bytes.subarray(part.length);
      this.#credit -= part.length;
      await this.#host.send({ type: "data", stream: this.#id, length: part.length }, part);
    }
    return !this.#isPeerGone;
  }

  end(): void {
    if (!this.#isPeerGone) this.#host.send({ type: "end", stream: this.#id });
  }

  /** Reading ends after the bytes that have come so far. */
  endInput(): void {
    this.#hasInputEnded = true;
    this.#wakeReader?.();
  }

  /** Drops what is unread. The other end still gets all that has been written. */
  close(reason?: string): void {
    if (this.#isClosed) return;
    if (!this.#isPeerGone) this.#host.send({ type: "close", stream: this.#id, reason });
    this.#isClosed = true;
    this.#unread.length = 0;
    this.#host.windows.release(this.#window);
    this.#host.forget(this.#id);
    this.#stop();
  }

  /** For the multiplexer. @throws {UserError} */
  take(frame: Frame): void {
    if (frame.type === "credit") {
      if (!(Number.isInteger(frame.length) && frame.length > 0)) throw brokenRule("bad credit");
      this.#credit += frame.length;
      this.#wakeWriter?.();
    } else if (frame.type === "end") this.endInput();
    else if (frame.type === "close") {
      if (frame.reason !== undefined) this.failure = String(frame.reason);
      this.#peerClose.resolve();
      this.#stop();
    }
  }

  /** For the multiplexer. @throws {UserError} */
  takeBytes(bytes: Uint8Array): void {
    if ((this.#peerCredit -= bytes.length) < 0) throw brokenRule("more than its credit");
    if (this.#hasInputEnded) return;
    const last = this.#unread.at(-1);
    if (!last && !this.#lent && this.takeAtOnce?.(bytes)) return this.#consume(bytes.length);
    if (last && last.length + bytes.length <= SMALL_BYTES) {
      const both = this.#unread[this.#unread.length - 1] = new Uint8Array(
        last.length + bytes.length,
      );
      both.set(last);
      both.set(bytes, last.length);
    } else this.#unread.push(bytes.slice());
    this.#wakeReader?.();
  }

  #consume(count: number): void {
    this.#consumed += count;
    if (this.#consumed < this.#window / 4 || this.#hasInputEnded) return;
    const gain = this.#host.windows.grow(this.#window);
    const length = this.#consumed + gain;
    this.#window += gain;
    this.#peerCredit += length;
    this.#consumed = 0;
    this.#host.send({ type: "credit", stream: this.#id, length });
  }

  #stop(): void {
    this.#isPeerGone = true;
    this.endInput();
    this.#wakeWriter?.();
  }
}

function brokenRule(what: string): UserError {
  return new UserError(`the other side has sent ${what}`);
}
