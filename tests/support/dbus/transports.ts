// Byte streams for tests that choose how bytes are cut up or held back.
import type { Transport } from "../../../shared/dbus/connection/transport.ts";

/** Plays `input` in pieces of the given sizes, over and over, and then ends. Records all output. */
export class ScriptedTransport implements Transport {
  readonly written: number[] = [];
  readonly #sizes: readonly number[];
  #input: Uint8Array;
  #reads = 0;

  constructor(input: Uint8Array, sizes: readonly number[] = [Infinity]) {
    this.#input = input;
    this.#sizes = sizes;
  }

  /** What has not been read. */
  get rest(): Uint8Array {
    return this.#input;
  }

  read(into: Uint8Array): Promise<number | null> {
    if (this.#input.length === 0) return Promise.resolve(null);
    const size = this.#sizes[this.#reads++ % this.#sizes.length];
    const piece = this.#input.subarray(0, Math.min(size, into.length));
    into.set(piece);
    this.#input = this.#input.subarray(piece.length);
    return Promise.resolve(piece.length);
  }

  write(bytes: Uint8Array): Promise<number> {
    for (const byte of bytes) this.written.push(byte);
    return Promise.resolve(bytes.length);
  }

  close(): void {}
}

/** The two ends of a real Unix socket. */
export async function socketPair(): Promise<[Deno.Conn, Deno.Conn]> {
  const directory = await Deno.makeTempDir();
  try {
    const address = { transport: "unix", path: `${directory}/socket` } as const;
    using listener = Deno.listen(address);
    return await Promise.all([Deno.connect(address), listener.accept()]);
  } finally {
    await Deno.remove(directory, { recursive: true });
  }
}
