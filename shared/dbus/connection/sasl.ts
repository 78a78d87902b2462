// The line-based handshake that precedes the first message.
import { HandshakeRefusedError, ProtocolError } from "../errors.ts";
import { type Transport, writeAll } from "./transport.ts";

export const MAX_LINE_BYTES = 1024;
const MAX_LINES = 16;
const LINE_FEED = 0x0a;
const TLS_RECORD_TYPES = [0x15, 0x16];
const REJECTED = "REJECTED EXTERNAL ANONYMOUS";

const encoder = new TextEncoder();

/** Reads lines, and keeps what arrives behind them. */
class LineReader {
  readonly #transport: Transport;
  readonly #bytes = new Uint8Array(MAX_LINE_BYTES);
  #length = 0;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  get unread(): Uint8Array {
    return this.#bytes.subarray(0, this.#length);
  }

  get hasLine(): boolean {
    return this.unread.includes(LINE_FEED);
  }

  async fill(): Promise<void> {
    if (this.#length === MAX_LINE_BYTES) {
      throw new ProtocolError(`A handshake line is longer than ${MAX_LINE_BYTES} bytes`);
    }
    const length = await this.#transport.read(this.#bytes.subarray(this.#length));
    if (length === null) throw new Error("Closed by the peer during the handshake");
    this.#length += length;
    if (TLS_RECORD_TYPES.includes(this.#bytes[0])) {
      throw new ProtocolError("The peer speaks TLS, but this side speaks plain text");
    }
  }

  discard(length: number): void {
    this.#bytes.copyWithin(0, length, this.#length);
    this.#length -= length;
  }

  async line(): Promise<string> {
    while (!this.hasLine) await this.fill();
    const length = this.unread.indexOf(LINE_FEED) + 1;
    const line = String.fromCharCode(...this.#bytes.subarray(0, length));
    this.discard(length);
    if (!/^[ -~]*\r\n$/.test(line)) throw new ProtocolError("A handshake line is not plain text");
    return line.slice(0, -2);
  }
}

export interface ClientOptions {
  /** Also take messages that carry file descriptors. The kernel closes those, unread. */
  descriptors?: boolean;
}

/**
 * Authenticates as a client, with the identity that the socket itself shows. Returns the bytes
 * that followed the handshake.
 *
 * All goes out in one write, and no message until the answers are in: an sd-bus server leaves a
 * message that it reads together with `BEGIN` unprocessed until more bytes arrive.
 */
export async function authenticate(
  transport: Transport,
  { descriptors }: ClientOptions = {},
): Promise<Uint8Array> {
  const negotiation = descriptors ? "NEGOTIATE_UNIX_FD\r\n" : "";
  await writeAll(transport, encoder.encode(`\0AUTH EXTERNAL\r\nDATA\r\n${negotiation}BEGIN\r\n`));
  const lines = new LineReader(transport);
  for (const expected of [/^DATA ?$/, /^OK [\da-f]{32}$/i]) {
    const line = await lines.line();
    if (!expected.test(line)) {
      throw new HandshakeRefusedError(`The peer refused the handshake: ${line}`);
    }
  }
  // Agreement or not, the connection goes on.
  if (descriptors) await lines.line();
  return lines.unread;
}

type ServerState = "awaiting auth" | "awaiting data" | "awaiting begin";

const GUID = Array.from({ length: 32 }, () => Math.floor(Math.random() * 16).toString(16)).join("");

function answer(state: ServerState, line: string): [reply: string, next: ServerState] {
  const [command, mechanism, identity] = line.split(" ");
  const accepted: [string, ServerState] = [`OK ${GUID}`, "awaiting begin"];
  if (command === "AUTH" && state === "awaiting auth") {
    if (mechanism !== "EXTERNAL" && mechanism !== "ANONYMOUS") return [REJECTED, state];
    return identity === undefined ? ["DATA", "awaiting data"] : accepted;
  }
  if (command === "DATA" && state === "awaiting data") return accepted;
  if (command === "ERROR" || (command === "CANCEL" && state !== "awaiting auth")) {
    return [REJECTED, "awaiting auth"];
  }
  // NEGOTIATE_UNIX_FD ends here too: no descriptors are passed.
  return ["ERROR", state];
}

/**
 * Answers a client's handshake, accepting any identity. Returns the bytes that followed it.
 * @throws {ProtocolError} If the client does not speak SASL, or does not come to an end.
 */
export async function acceptHandshake(transport: Transport): Promise<Uint8Array> {
  const lines = new LineReader(transport);
  while (lines.unread.length === 0) await lines.fill();
  if (lines.unread[0] !== 0) throw new ProtocolError("The peer does not speak D-Bus");
  lines.discard(1);

  let state: ServerState = "awaiting auth";
  let replies = "";
  for (let count = 0; count < MAX_LINES; count++) {
    const line = await lines.line();
    const begins = line === "BEGIN";
    if (begins && state !== "awaiting begin") throw new ProtocolError("BEGIN came before OK");
    if (!begins) {
      const [reply, next] = answer(state, line);
      replies += `${reply}\r\n`;
      state = next;
    }
    if (replies !== "" && (begins || !lines.hasLine)) {
      await writeAll(transport, encoder.encode(replies));
      replies = "";
    }
    if (begins) return lines.unread;
  }
  throw new ProtocolError(`The handshake is longer than ${MAX_LINES} lines`);
}
