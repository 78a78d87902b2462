import { UserError } from "../text/errors.ts";

const NEWLINE = 0x0a;
/** Enough for the longest list of files. */
const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;

const wholeLines = new TextDecoder();

/** Lines of JSON, with the raw bytes of files between them, over a command's input and output. */
export class Channel<Incoming, Outgoing> {
  /** Sends raw bytes. It gives false once the other side takes no more. */
  readonly write: (bytes: Uint8Array) => Promise<boolean>;
  readonly #read: () => Promise<Uint8Array>;
  #unread: Uint8Array = new Uint8Array();

  /** @param read Gives the next bytes, which are valid until its next call. It throws at the end. */
  constructor(read: () => Promise<Uint8Array>, write: (bytes: Uint8Array) => Promise<boolean>) {
    this.#read = read;
    this.write = write;
  }

  async send(message: Outgoing): Promise<void> {
    await this.write(new TextEncoder().encode(`${JSON.stringify(message)}\n`));
  }

  /** @throws {UserError} If what comes is no message. */
  async receive(): Promise<Incoming> {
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
    while (this.#unread.length === 0) this.#unread = await this.#read();
  }

  #take(limit: number): Uint8Array {
    const part = this.#unread.subarray(0, limit);
    this.#unread = this.#unread.subarray(part.length);
    return part;
  }
}
