// Many streams of bytes over one command. Each has its own credit, so one whose reader has stalled
// holds up no other.
import { UserError } from "../text/errors.ts";
import { Channel } from "../transfer/channel.ts";
import { type Frame, Stream, type StreamHost, Windows } from "./stream.ts";

/** A frame and its bytes are copied into one write, together with others that are waiting. */
const WRITE_BYTES = 768 * 1024;

interface Outgoing {
  readonly parts: Uint8Array[];
  readonly onWritten: () => void;
}

const encoder = new TextEncoder();

/** One end. Only the client opens streams. Messages that are no frames pass between them. */
export class Multiplexer<Incoming extends { type: string }, Sent> implements StreamHost {
  readonly windows: Windows;
  /** Takes a stream that the other end has opened, and the number of its target. */
  onOpen: ((stream: Stream, target: number) => void) | undefined;
  /** When the last message came, by `performance.now()`. */
  lastHeard: number = performance.now();
  readonly #channel: Channel<Incoming | Frame, unknown>;
  readonly #streams = new Map<number, Stream>();
  readonly #outgoing: Outgoing[] = [];
  #buffer = new Uint8Array();
  #isWriting = false;
  #lastId = 0;

  constructor(channel: Channel<unknown, never>, windows: Windows = new Windows()) {
    this.#channel = channel as Channel<Incoming | Frame, unknown>;
    this.windows = windows;
  }

  get streamCount(): number {
    return this.#streams.size;
  }

  open(target: number): Stream {
    const stream = this.#add(++this.#lastId);
    this.send({ type: "open", stream: this.#lastId, target });
    return stream;
  }

  /** Resolves once `bytes` may be reused. A channel that has failed says so to `receive`. */
  send(message: Frame | Sent, bytes?: Uint8Array): Promise<void> {
    return new Promise((onWritten) => {
      const line = encoder.encode(`${JSON.stringify(message)}\n`);
      this.#outgoing.push({ parts: bytes ? [line, bytes] : [line], onWritten });
      if (!this.#isWriting) this.#writeAll();
    });
  }

  /**
   * Hands frames to their streams, until another message comes. It never waits for a stream.
   * @throws If the channel fails, or the other end breaks the rules.
   */
  async receive(): Promise<Incoming> {
    while (true) {
      const message = await this.#channel.receive();
      this.lastHeard = performance.now();
      if (!("stream" in message)) return message;
      // Frames can still be on their way to a stream that this end has closed.
      const stream = this.#streams.get(message.stream);
      if (message.type === "open") this.#accept(message.stream, message.target);
      else if (message.type !== "data") stream?.take(message);
      else {
        this.windows.check(message.length);
        const first = this.#channel.takeUnread(message.length);
        if (first.length > 0) stream?.takeBytes(first);
        if (first.length === message.length) continue;
        for await (const part of this.#channel.bytes(message.length - first.length)) {
          stream?.takeBytes(part);
        }
      }
    }
  }

  forget(id: number): void {
    this.#streams.delete(id);
  }

  #add(id: number): Stream {
    const stream = new Stream(id, this);
    this.#streams.set(id, stream);
    return stream;
  }

  #accept(id: number, target: number): void {
    if (this.onOpen === undefined || !(id > this.#lastId)) {
      throw new UserError("the other side has opened a stream that it may not open");
    }
    this.onOpen(this.#add(this.#lastId = id), target);
  }

  /** The one writer. A stream waits for each of its frames, so the streams take turns. */
  async #writeAll(): Promise<void> {
    this.#isWriting = true;
    while (this.#outgoing.length > 0) {
      let length = 0;
      const written: Outgoing[] = [];
      while (this.#outgoing.length > 0 && length < WRITE_BYTES) {
        written.push(this.#outgoing.shift() as Outgoing);
        for (const part of written[written.length - 1].parts) length += part.length;
      }
      if (this.#buffer.length < length) this.#buffer = new Uint8Array(2 * length);
      let offset = 0;
      for (const { parts, onWritten } of written) {
        for (const part of parts) {
          this.#buffer.set(part, offset);
          offset += part.length;
        }
        onWritten();
      }
      await this.#channel.write(this.#buffer.subarray(0, length)).catch(() => {});
    }
    this.#isWriting = false;
  }
}
