import { nextTurn } from "../../async/delay.ts";
import { excerpt } from "../../text/excerpt.ts";
import { type CallOptions, DEFAULT_TIMEOUT_MS, type Target } from "../bus.ts";
import { checkBody, decodeBody, type Payload } from "../codec/body.ts";
import {
  Header,
  MAX_MESSAGE_BYTES,
  type Message,
  MessageFlag,
  MessageType,
  parseMessage,
  writeMessage,
} from "../codec/message.ts";
import { Reader } from "../codec/reader.ts";
import { ClosedError, DBusError, ErrorName, ProtocolError } from "../errors.ts";
import type { Member, Method, Signal } from "../interface.ts";
import { BUS_DRIVER, BusDriver } from "../standard.ts";
import { noteTransfer } from "./catch_up.ts";
import { Inbox } from "./inbox.ts";
import { Outbox } from "./outbox.ts";
import { PendingCalls, type ReplyHandler } from "./pending_calls.ts";
import { closeQuietly, type Transport } from "./transport.ts";

export interface Limits {
  /** In either direction. */
  readonly messageBytes: number;
  /**
   * Bytes waiting to be sent. Past half of it, calls and long replies fail with `LimitsExceeded`.
   * Past all of it the connection ends, since other messages cannot be left out.
   */
  readonly backlogBytes: number;
  readonly pendingCalls: number;
}

export const DEFAULT_LIMITS: Limits = {
  messageBytes: MAX_MESSAGE_BYTES,
  backlogBytes: 2 * MAX_MESSAGE_BYTES,
  pendingCalls: 65_536,
};

export interface ConnectionOptions {
  /** Bytes that arrived behind the handshake. */
  received?: Uint8Array;
  limits?: Limits;
  /** Checks each body before anyone sees it, which makes it safe to relay. */
  checkBodies?: boolean;
  /** The sender to name in each message, where no bus does that. */
  sender?: string;
  /**
   * The peer is a message bus, which passes on what any local user sends. Its rules are a little
   * looser than ours, so it alone limits what arrives, and a header that we refuse is skipped.
   */
  viaBus?: boolean;
}

/** A reply up to this long, such as any error, is sent even where a longer one is refused. */
export const SHORT_REPLY_BYTES = 4096;
/** At three bytes each, with room for the header. */
const MAX_ERROR_CHARACTERS = 1024;
/**
 * A read that finds data does not yield to the event loop. So the loop yields after this many
 * messages, and one busy peer cannot starve the others.
 */
const MESSAGES_PER_TURN = 256;

/**
 * An authenticated D-Bus connection. Messages are dispatched synchronously and in wire order, so
 * a handler has recorded one message's effects before the next is read. A handler that throws ends
 * the connection.
 */
export class Connection {
  limits: Limits;
  /** Set it before becoming a monitor of the bus, which may send nothing from then on. */
  isMonitor = false;
  /** Counts reads. While it grows, the peer is alive. */
  reads = 0;
  onCall: (message: Message) => void = (message) => {
    this.replyError(message, new DBusError(ErrorName.UnknownObject, "No objects are served here"));
  };
  onSignal: (message: Message) => void = () => {};
  /** Sees each message first, whole, and hides it from the other handlers by returning true. */
  intercept: ((message: Message, frame: Uint8Array) => boolean) | undefined;
  /** Sees each reply or error before it is queued, and refuses it by returning the reason. */
  onReply: ((destination: string, length: number) => DBusError | undefined) | undefined;
  /** Called once, after the pending calls have failed. */
  onClose: (reason: Error) => void = () => {};

  readonly #transport: Transport;
  readonly #outbox: Outbox;
  readonly #pending = new PendingCalls();
  readonly #checkBodies: boolean;
  readonly #sender: string;
  readonly #viaBus: boolean;
  #serial = 0;
  #lastHadDescriptors = false;
  #pause: Promise<unknown> | undefined;
  #closeReason: Error | undefined;

  /** Starts reading once the current turn is over: set the handlers before any `await`. */
  constructor(transport: Transport, options: ConnectionOptions = {}) {
    this.limits = options.limits ?? DEFAULT_LIMITS;
    this.#transport = transport;
    this.#checkBodies = options.checkBodies ?? false;
    this.#sender = options.sender ?? "";
    this.#viaBus = options.viaBus ?? false;
    const fail = (error: unknown): void => this.close(error as Error);
    this.#outbox = new Outbox(transport, fail);
    const inbox = new Inbox(options.received);
    Promise.resolve().then(() => this.#receive(inbox)).catch(fail);
  }

  get isOpen(): boolean {
    return this.#closeReason === undefined;
  }

  get isPaused(): boolean {
    return this.#pause !== undefined;
  }

  /** Bytes that are waiting to be sent. */
  get backlog(): number {
    return this.#outbox.backlog;
  }

  /** Resolves once they are sent, or never can be. */
  drained(): Promise<void> {
    return this.#outbox.drained();
  }

  /** Dispatches no further message until `resume` resolves. */
  pauseUntil(resume: Promise<unknown>): void {
    this.#pause = resume;
  }

  /** Calls a method and returns its results. @throws {DBusError} */
  call<In extends unknown[], Out extends unknown[]>(
    target: Target,
    method: Method<In, Out>,
    args: NoInfer<Payload<In>>,
    { timeout, signal }: CallOptions = {},
  ): Promise<Out> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const abort = (): void => {
        this.#pending.take(serial);
        reject(signal?.reason);
      };
      const serial = this.request(target, method, args, (reply) => {
        signal?.removeEventListener("abort", abort);
        try {
          if (reply instanceof DBusError) reject(reply);
          else resolve(decodeBody(reply, method.out));
        } catch (error) {
          reject(error);
        }
      }, timeout);
      if (serial !== 0) signal?.addEventListener("abort", abort, { once: true });
    });
  }

  /** Calls a method, and hands over the undecoded reply in its place among the other messages. */
  request<In extends unknown[]>(
    target: Target,
    method: Method<In>,
    args: NoInfer<Payload<In>>,
    onReply: ReplyHandler,
    timeout = DEFAULT_TIMEOUT_MS,
  ): number {
    const header = headerFor(MessageType.Call, target, method, method.in.signature);
    return this.sendCall(header, args, onReply, timeout, method.out.signature);
  }

  /** {@linkcode request} for a method with no description. Returns the serial, or 0 if not sent. */
  sendCall(
    header: Header,
    args: Payload<unknown[]>,
    onReply: ReplyHandler,
    timeout: number,
    replySignature?: string,
  ): number {
    const refusal = this.#refusalOfCall() ?? this.send(header, args);
    if (refusal !== undefined) {
      onReply(refusal);
      return 0;
    }
    const deadline = performance.now() + timeout;
    this.#pending.add(header.serial, { replySignature, deadline, onReply });
    return header.serial;
  }

  /** Calls a method and asks for no reply. */
  post<In extends unknown[]>(target: Target, method: Method<In>, args: NoInfer<Payload<In>>): void {
    const header = headerFor(MessageType.Call, target, method, method.in.signature);
    header.flags = MessageFlag.NoReplyExpected;
    this.send(header, args);
  }

  /** Sends a signal from `origin.path`, to `origin.destination` alone if there is one. */
  emit<Values extends unknown[]>(
    origin: Target,
    signal: Signal<Values>,
    args: NoInfer<Payload<Values>>,
  ): void {
    const header = headerFor(MessageType.Signal, origin, signal, signal.args.signature);
    header.flags = MessageFlag.NoReplyExpected;
    this.send(header, args);
  }

  /** Answers a call. Results too long to send become an error reply, which is also returned. */
  reply(call: Header, signature: string, results: Payload<unknown[]>): DBusError | undefined {
    if ((call.flags & MessageFlag.NoReplyExpected) !== 0) return undefined;
    const refusal = this.send(replyHeader(MessageType.Return, call, signature), results);
    if (refusal !== undefined) this.replyError(call, refusal);
    return refusal;
  }

  replyError(call: Header, error: DBusError): void {
    if ((call.flags & MessageFlag.NoReplyExpected) !== 0) return;
    const header = replyHeader(MessageType.Error, call, "s");
    header.errorName = error.errorName;
    this.send(header, [excerpt(error.message, MAX_ERROR_CHARACTERS)]);
  }

  /**
   * Queues any message under the next serial, or returns why not.
   * @throws {TypeError} If the payload does not fit the header's signature.
   */
  send(header: Header, payload: Payload<unknown[]>): DBusError | undefined {
    if (this.backlog > this.limits.backlogBytes) {
      // Closed later, so that `onClose` does not run in the middle of the sender's own code.
      queueMicrotask(() => this.close(new Error("The peer is not reading what it is sent")));
      return new ClosedError();
    }
    if (!this.isOpen) return new ClosedError({ cause: this.#closeReason });
    header.serial = this.#serial = this.#serial % 0xffff_ffff + 1;
    header.sender = this.#sender;
    const wasCongested = this.#isCongested();
    const writer = this.#outbox.writer();
    const start = writer.position;
    try {
      writeMessage(writer, header, payload);
    } catch (error) {
      writer.position = start;
      throw error;
    }
    const refusal = this.#refusalOfMessage(header, writer.position - start, wasCongested);
    if (refusal !== undefined) writer.position = start;
    return refusal;
  }

  /** Ends the connection now. What is not {@linkcode drained} yet is dropped. */
  close(reason: Error = new Error("Closed by this side"), failCallsWith?: DBusError): void {
    if (!this.isOpen) return;
    this.#closeReason = reason;
    closeQuietly(this.#transport);
    this.#pending.failAll(failCallsWith ?? new ClosedError({ cause: reason }));
    this.onClose(reason);
  }

  #isCongested(): boolean {
    return this.backlog > this.limits.backlogBytes / 2;
  }

  #refusalOfMessage(
    { type, destination }: Header,
    length: number,
    wasCongested: boolean,
  ): DBusError | undefined {
    const { messageBytes } = this.limits;
    if (length > messageBytes) {
      const text = `A message of ${length} bytes is over the limit of ${messageBytes}`;
      return new DBusError(ErrorName.LimitsExceeded, text);
    }
    if (type === MessageType.Call || type === MessageType.Signal) return undefined;
    const isLong = type === MessageType.Return && length > SHORT_REPLY_BYTES;
    return isLong && wasCongested ? congested() : this.onReply?.(destination, length);
  }

  #refusalOfCall(): DBusError | undefined {
    if (this.#isCongested()) return congested();
    if (this.#pending.size < this.limits.pendingCalls) return undefined;
    return new DBusError(
      ErrorName.LimitsExceeded,
      `${this.#pending.size} calls are already waiting for an answer`,
    );
  }

  async #receive(inbox: Inbox): Promise<void> {
    let dispatched = 0;
    let wasReadShort = false;
    while (this.isOpen) {
      const frame = inbox.nextFrame(this.#viaBus ? Infinity : this.limits.messageBytes);
      if (frame === undefined) {
        const space = this.#prepareRead(inbox);
        // Lets what the handlers wrote go out before the next read is set up.
        await undefined;
        const length = await this.#transport.read(space);
        if (length === null) throw new Error("Closed by the peer");
        // A short read has emptied the socket, so the one after it has waited for the event loop.
        if (wasReadShort) dispatched = 0;
        wasReadShort = length < space.length;
        inbox.filled(length);
        this.reads++;
        noteTransfer();
        continue;
      }
      this.#dispatch(frame);
      if (this.#pause !== undefined) {
        await this.#pause;
        this.#pause = undefined;
      } else if (++dispatched % MESSAGES_PER_TURN === 0) {
        await nextTurn();
      }
    }
  }

  /**
   * The kernel ends a read at bytes that carry descriptors. The runtime takes any short read for an
   * empty socket, and would leave the rest there until more arrives. So where that may have
   * happened, a call to the bus makes more arrive. A monitor cannot call, and instead makes no short reads.
   */
  #prepareRead(inbox: Inbox): Uint8Array {
    if (this.isMonitor) return inbox.space().subarray(0, inbox.missing);
    if (this.#viaBus && (this.#lastHadDescriptors || !inbox.isEmpty)) {
      this.send(headerFor(MessageType.Call, BUS_DRIVER, BusDriver.methods.GetId, ""), []);
    }
    return inbox.space();
  }

  #dispatch(frame: Uint8Array): void {
    let message: Message;
    try {
      message = parseMessage(frame);
    } catch (error) {
      this.#lastHadDescriptors = true; // For all that is known.
      if (this.#viaBus) return;
      throw error;
    }
    this.#lastHadDescriptors = message.descriptors > 0;
    if (message.descriptors > 0 && !this.#viaBus) {
      throw new ProtocolError("Descriptors were not negotiated");
    }
    if (this.#checkBodies) checkBody(message);
    if (this.intercept?.(message, frame)) return;
    switch (message.type) {
      case MessageType.Call:
        return this.onCall(message);
      case MessageType.Signal:
        return this.onSignal(message);
      case MessageType.Return:
      case MessageType.Error: {
        // A reply to no pending call is late or stray, and is dropped.
        const call = this.#pending.take(message.replySerial);
        return call?.onReply(failureIn(message, call.replySignature) ?? message);
      }
    }
  }
}

function congested(): DBusError {
  return new DBusError(ErrorName.LimitsExceeded, "Too much is waiting to be sent; try again later");
}

function headerFor(type: number, target: Target, member: Member, signature: string): Header {
  const header = new Header(type);
  header.destination = target.destination ?? "";
  header.path = target.path;
  header.interface = member.interface;
  header.member = member.name;
  header.signature = signature;
  return header;
}

function replyHeader(type: number, call: Header, signature: string): Header {
  const header = new Header(type);
  header.flags = MessageFlag.NoReplyExpected;
  header.destination = call.sender;
  header.replySerial = call.serial;
  header.signature = signature;
  return header;
}

/** Never throws: the call is no longer pending, so nothing else would end it. */
function errorText({ signature, bytes, littleEndian }: Message): string | undefined {
  try {
    return signature.startsWith("s") ? new Reader(bytes, littleEndian).string() : undefined;
  } catch {
    return undefined;
  }
}

function failureIn(reply: Message, expected: string | undefined): DBusError | undefined {
  if (reply.type === MessageType.Error) {
    return new DBusError(reply.errorName, errorText(reply) ?? reply.errorName);
  }
  if (expected === undefined || reply.signature === expected) return undefined;
  return new DBusError(
    ErrorName.InconsistentMessage,
    `The reply has the signature '${reply.signature}', expected '${expected}'`,
  );
}
