import { Buffer } from "node:buffer";
import { nextTurn } from "../async/delay.ts";
import { UserError } from "../text/errors.ts";
import { Compressor, decompress } from "./compression.ts";

const NEWLINE = 0x0a;
/** Enough for the longest list of files. Compressed bytes may expand to no more either. */
const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;

/** A few compressed bytes can hold millions, which must not hold up other nodes. */
const LINES_PER_TURN = 1000;

const [encoder, wholeLines] = [new TextEncoder(), new TextDecoder()];

/** `length` raw bytes follow it. They expand to `size` bytes of whole messages. */
type Compressed = { readonly type: "zstd"; readonly length: number; readonly size: number };

export function encodeMessage(message: unknown): Uint8Array {
  return encoder.encode(`${JSON.stringify(message)}\n`);
}

/** Lines of JSON, with the raw bytes of files between them, over a command's input and output. */
export class Channel<Incoming, Outgoing> {
  /** Whether the other side takes compressed messages. */
  compresses = false;
  /** In both directions, after compression. */
  movedBytes = 0;
  /** What has come, after decompression. */
  receivedBytes = 0;
  /** How long it has waited for input, in all. */
  waitedMs = 0;
  readonly #read: () => Promise<Uint8Array>;
  readonly #write: (bytes: Uint8Array) => Promise<boolean>;
  readonly #compressor = new Compressor();
  #lines = 0;
  #unread: Uint8Array = new Uint8Array();
  /** While `#unread` holds expanded bytes, those that have come after them. */
  #afterExpanded: Uint8Array | undefined;

  /** @param read Gives the next bytes, which are valid until its next call. It throws at the end. */
  constructor(read: () => Promise<Uint8Array>, write: (bytes: Uint8Array) => Promise<boolean>) {
    this.#read = read;
    this.#write = write;
  }

  /** How many bytes to collect for one call of `sendEncoded`. */
  get batchBytes(): number {
    return this.#compressor.batchBytes;
  }

  /** Sends raw bytes. It gives false once the other side takes no more. */
  write(bytes: Uint8Array): Promise<boolean> {
    this.movedBytes += bytes.length;
    return this.#write(bytes);
  }

  async send(message: Outgoing): Promise<void> {
    await this.sendEncoded(encodeMessage(message));
  }

  /** As `write`, for whole messages with their raw bytes. Only those can be compressed. */
  async sendEncoded(bytes: Uint8Array): Promise<boolean> {
    const packed = this.compresses ? this.#compressor.compress(bytes) : undefined;
    if (packed !== undefined) {
      const header: Compressed = { type: "zstd", length: packed.length, size: bytes.length };
      bytes = Buffer.concat([encodeMessage(header), packed]);
    }
    const began = performance.now();
    const isTaken = await this.write(bytes);
    this.#compressor.noteWrite(bytes.length, performance.now() - began);
    return isTaken;
  }

  /** @throws {UserError} If what comes is no message. */
  async receive(): Promise<Incoming> {
    const message = await this.#receiveLine();
    if (message.type !== "zstd") return message as Incoming;
    await this.#expand(message as Compressed);
    return await this.receive();
  }

  /** The next `size` raw bytes. Each part is valid until the next one is asked for. */
  async *bytes(size: number): AsyncGenerator<Uint8Array> {
    while (size > 0) {
      await this.#fill();
      const part = this.#take(size);
      size -= part.length;
      yield part;
    }
  }

  /** Up to `limit` of the raw bytes that have come already. They are valid until the next read. */
  takeUnread(limit = Infinity): Uint8Array {
    return this.#take(limit);
  }

  async #receiveLine(): Promise<{ type: string }> {
    if (++this.#lines % LINES_PER_TURN === 0) await nextTurn();
    if (this.#unread.length === 0) await this.#fill();
    const length = this.#unread.indexOf(NEWLINE) + 1;
    const line = length > 0 ? wholeLines.decode(this.#take(length)) : await this.#longLine();
    try {
      const message = JSON.parse(line);
      if (typeof message.type === "string") return message;
    } catch {
      // Reported below.
    }
    throw new UserError("the other side has sent something that is no message");
  }

  async #expand({ length, size }: Compressed): Promise<void> {
    const isSound = [length, size].every(Number.isInteger) && length > 0 && length < size &&
      size <= MAX_MESSAGE_BYTES;
    // Compressed bytes within compressed bytes could expand without end.
    if (!isSound || this.#afterExpanded !== undefined) {
      throw new UserError("the other side has sent more compressed bytes than it may");
    }
    const packed = new Uint8Array(length);
    let at = 0;
    for await (const part of this.bytes(length)) {
      packed.set(part, at);
      at += part.length;
    }
    [this.#afterExpanded, this.#unread] = [this.#unread, decompress(packed, size)];
  }

  async #longLine(): Promise<string> {
    const decoder = new TextDecoder();
    let line = "";
    while (!line.endsWith("\n") && line.length < MAX_MESSAGE_BYTES) {
      await this.#fill();
      const length = this.#unread.indexOf(NEWLINE) + 1 || Infinity;
      line += decoder.decode(this.#take(length), { stream: true });
    }
    return line;
  }

  async #fill(): Promise<void> {
    if (this.#unread.length === 0 && this.#afterExpanded !== undefined) {
      [this.#unread, this.#afterExpanded] = [this.#afterExpanded, undefined];
    }
    while (this.#unread.length === 0) {
      const began = performance.now();
      this.#unread = await this.#read();
      this.waitedMs += performance.now() - began;
      this.movedBytes += this.#unread.length;
    }
  }

  #take(limit: number): Uint8Array {
    const part = this.#unread.subarray(0, limit);
    this.#unread = this.#unread.subarray(part.length);
    this.receivedBytes += part.length;
    return part;
  }
}
