import { Writer } from "../codec/writer.ts";
import { noteTransfer } from "./catch_up.ts";
import { type Transport, writeAll } from "./transport.ts";

// Buffers are shared among connections, so an idle one holds none.
const spareWriters: Writer[] = [];
const MAX_SPARE_WRITERS = 8;

const thisTurnsEnd = Promise.resolve();

/** Gathers what is written in one turn of the event loop, and sends it in one system call. */
export class Outbox {
  readonly #transport: Transport;
  readonly #onError: (error: unknown) => void;
  #gathering: Writer | undefined;
  #bytesInFlight = 0;
  #flushing: Promise<void> | undefined;

  constructor(transport: Transport, onError: (error: unknown) => void) {
    this.#transport = transport;
    this.#onError = onError;
  }

  /** Bytes that the kernel has not taken yet. */
  get backlog(): number {
    return this.#bytesInFlight + (this.#gathering?.position ?? 0);
  }

  /** The place to append to. Its contents are sent when this turn ends. */
  writer(): Writer {
    this.#flushing ??= thisTurnsEnd.then(this.#flush);
    return this.#gathering ??= spareWriters.pop() ?? new Writer();
  }

  /** Resolves once the backlog is sent, or can never be. */
  drained(): Promise<void> {
    return this.#flushing ?? thisTurnsEnd;
  }

  readonly #flush = async (): Promise<void> => {
    try {
      for (let writer = this.#gathering; writer !== undefined; writer = this.#gathering) {
        this.#gathering = undefined;
        this.#bytesInFlight = writer.position;
        await writeAll(this.#transport, writer.bytes.subarray(0, writer.position));
        noteTransfer();
        writer.reset();
        if (spareWriters.length < MAX_SPARE_WRITERS) spareWriters.push(writer);
      }
    } catch (error) {
      this.#onError(error);
    }
    this.#gathering = this.#flushing = undefined;
    this.#bytesInFlight = 0;
  };
}
