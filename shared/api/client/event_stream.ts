import { OverflowError } from "./errors.ts";

const DEFAULT_BUFFER = 65_536;

export interface StreamOptions {
  /** How many events may wait unread before the stream fails with `OverflowError`. */
  buffer?: number;
  /** Ends the stream, without an error. */
  signal?: AbortSignal;
}

/** Events in order, for one reader. Leaving its loop, or disposing of it, ends the subscription. */
export interface EventStream<T> extends AsyncIterable<T>, AsyncDisposable {
  /** Ends the subscription. Unread events are dropped. */
  close(): Promise<void>;
}

/** The writing side of an {@linkcode EventStream}. */
export class EventQueue<T> implements EventStream<T> {
  readonly #limit: number;
  #events: T[] = [];
  #unread = 0;
  #state: "open" | "closed" | Error = "open";
  #wake: (() => void)[] = [];
  #cleanUps: (() => unknown)[] = [];
  #released: Promise<unknown> | undefined;

  constructor({ buffer = DEFAULT_BUFFER, signal }: StreamOptions = {}) {
    signal?.throwIfAborted();
    this.#limit = buffer;
    const close = (): Promise<void> => this.close();
    signal?.addEventListener("abort", close);
    this.defer(() => signal?.removeEventListener("abort", close));
  }

  /** Runs `cleanUp` when the stream ends, or now if it has. */
  defer(cleanUp: () => unknown): void {
    this.#cleanUps.push(cleanUp);
    if (this.#state !== "open") this.#release();
  }

  /** Disposes of `listener` when the stream ends. */
  use(listener: Disposable): void {
    this.defer(() => listener[Symbol.dispose]());
  }

  push(event: T): void {
    if (this.#state !== "open") return;
    if (this.#unread >= this.#limit) return this.fail(new OverflowError(this.#limit));
    this.#unread++;
    this.#events.push(event);
    this.#notify();
  }

  /** Ends the stream. The reader gets `error` after the events so far. */
  fail(error: Error): void {
    if (this.#state !== "open") return;
    this.#state = error;
    this.#release();
  }

  async close(): Promise<void> {
    this.#state = "closed";
    this.#events = [];
    this.#release();
    await this.#released;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async *[Symbol.asyncIterator](): AsyncIterator<T> {
    try {
      while (this.#state !== "closed") {
        if (this.#events.length > 0) yield* this.#drain();
        else if (this.#state !== "open") throw this.#state;
        else await new Promise<void>((wake) => this.#wake.push(wake));
      }
    } finally {
      await this.close();
    }
  }

  *#drain(): Iterable<T> {
    for (const event of this.#events.splice(0)) {
      if (this.#state === "closed") return;
      this.#unread--;
      yield event;
    }
  }

  #notify(): void {
    for (const wake of this.#wake.splice(0)) wake();
  }

  /** A clean-up fails only if its peer is gone, and then there is nothing left to clean up. */
  #release(): void {
    const started = this.#cleanUps.splice(0).map((cleanUp) => cleanUp());
    this.#released = Promise.allSettled([this.#released, ...started]);
    this.#notify();
  }
}
