import type { Duplex } from "node:stream";
import type { Transport } from "../dbus/connection/transport.ts";
import { freeBytes } from "../os/free_bytes.ts";

/** Reading stops while this much waits to be taken. */
const HIGH_WATER_BYTES = 64 * 1024;

/** Stops and restarts reading, for a socket whose own `pause` does not reach the kernel. */
export interface ReadControl {
  readStop(): void;
  readStart(): void;
}

/** A socket of `node:net` or `node:tls` as a transport. */
export class NodeStream implements Transport {
  readonly #socket: Duplex;
  readonly #readControl: ReadControl;
  readonly #chunks: Uint8Array[] = [];
  /** How much of the first chunk has been taken. */
  #offset = 0;
  #buffered = 0;
  #isStopped = false;
  /** Null after a clean end. */
  #end: Error | null | undefined;
  #wake: (() => void) | undefined;

  constructor(socket: Duplex, readControl?: ReadControl) {
    this.#socket = socket;
    this.#readControl = readControl ??
      { readStop: () => socket.pause(), readStart: () => socket.resume() };
    socket.on("data", (chunk: Uint8Array) => {
      this.#chunks.push(chunk);
      if ((this.#buffered += chunk.length) > HIGH_WATER_BYTES) this.#setStopped(true);
      this.#wake?.();
    });
    const finish = (end: Error | null): void => {
      if (this.#end === undefined) this.#end = end;
      this.#wake?.();
    };
    socket.on("error", finish).on("end", () => finish(null)).on("close", () => finish(null));
  }

  async read(into: Uint8Array): Promise<number | null> {
    while (this.#chunks.length === 0) {
      if (this.#end === null) return null;
      if (this.#end !== undefined) throw this.#end;
      this.#setStopped(false);
      await new Promise<void>((wake) => this.#wake = wake);
    }
    let length = 0;
    while (length < into.length && this.#chunks.length > 0) {
      const chunk = this.#chunks[0];
      const taken = Math.min(chunk.length - this.#offset, into.length - length);
      into.set(
        taken === chunk.length ? chunk : chunk.subarray(this.#offset, this.#offset + taken),
        length,
      );
      length += taken;
      if ((this.#offset += taken) < chunk.length) continue;
      this.#offset = 0;
      freeBytes(this.#chunks.shift() as Uint8Array);
    }
    this.#buffered -= length;
    return length;
  }

  write(bytes: Uint8Array): Promise<number> {
    return new Promise((resolve, reject) => {
      this.#socket.write(bytes, (error) => error ? reject(error) : resolve(bytes.length));
    });
  }

  close(): void {
    this.#socket.destroy();
  }

  #setStopped(isStopped: boolean): void {
    if (isStopped === this.#isStopped || this.#socket.destroyed) return;
    this.#isStopped = isStopped;
    if (isStopped) this.#readControl.readStop();
    else this.#readControl.readStart();
  }
}
