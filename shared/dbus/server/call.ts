import { decodeBody, type Payload } from "../codec/body.ts";
import type { Message } from "../codec/message.ts";
import type { Connection } from "../connection/connection.ts";
import { DBusError, ErrorName } from "../errors.ts";
import type { Method } from "../interface.ts";

/** Longer than any call that a handler makes in turn can take. */
const DEFAULT_ANSWER_TIMEOUT_MS = 90_000;

/**
 * An incoming method call. It gets exactly one answer: the first that its handler gives, now or
 * later, or else the dispatcher's.
 */
export class Call<In extends unknown[] = unknown[], Out extends unknown[] = unknown[]> {
  readonly connection: Connection;
  readonly method: Method<In, Out>;
  /** Its body can be read or relayed only until the handler returns. */
  readonly message: Message;
  /** Told how the call was answered. */
  onAnswer: ((error: DBusError | undefined) => void) | undefined;
  /** How long the handler may take, after which the call fails. It can set this until it returns. */
  timeout = DEFAULT_ANSWER_TIMEOUT_MS;
  #answered = false;
  #stopWatching: (() => void) | undefined;

  constructor(connection: Connection, method: Method<In, Out>, message: Message) {
    this.connection = connection;
    this.method = method;
    this.message = message;
  }

  /** Decodes the arguments. Only until the handler returns. */
  args(): In {
    return decodeBody(this.message, this.method.in);
  }

  get isAnswered(): boolean {
    return this.#answered;
  }

  /** For the dispatcher, which watches over a call that its handler has left open. */
  whenAnswered(stopWatching: () => void): void {
    this.#stopWatching = stopWatching;
  }

  /** Results that do not fit the method's signature, or are too long, become an error reply. */
  reply(results: Payload<Out>): void {
    if (this.#answered) return;
    let refusal: DBusError | undefined;
    try {
      refusal = this.connection.reply(this.message, this.method.out.signature, results);
    } catch (error) {
      return this.fail(error);
    }
    this.#finish(refusal);
  }

  /** Anything but a {@linkcode DBusError} is sent as `Failed`. */
  fail(cause: unknown): void {
    if (this.#answered) return;
    const error = cause instanceof DBusError
      ? cause
      : new DBusError(ErrorName.Failed, cause instanceof Error ? cause.message : String(cause));
    this.connection.replyError(this.message, error);
    this.#finish(error);
  }

  /** Answers with the outcome of another call, byte for byte. */
  relay(outcome: Message | DBusError): void {
    if (outcome instanceof DBusError) this.fail(outcome);
    else this.reply(outcome);
  }

  #finish(error: DBusError | undefined): void {
    this.#answered = true;
    this.#stopWatching?.();
    this.onAnswer?.(error);
  }
}
