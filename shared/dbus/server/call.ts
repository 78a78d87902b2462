import { decodeBody, type Payload } from "../codec/body.ts";
import type { Message } from "../codec/message.ts";
import type { Connection } from "../connection/connection.ts";
import { DBusError, ErrorName } from "../errors.ts";
import type { Method } from "../interface.ts";

/** An incoming method call. It may be answered at any later time; only the first answer counts. */
export class Call<In extends unknown[] = unknown[], Out extends unknown[] = unknown[]> {
  readonly connection: Connection;
  readonly method: Method<In, Out>;
  /** Its body can be read or relayed only until the handler returns. */
  readonly message: Message;
  /** Told how the call was answered. */
  onAnswer: ((error: DBusError | undefined) => void) | undefined;
  #answered = false;

  constructor(connection: Connection, method: Method<In, Out>, message: Message) {
    this.connection = connection;
    this.method = method;
    this.message = message;
  }

  /** Decodes the arguments. Only until the handler returns. */
  args(): In {
    return decodeBody(this.message, this.method.in);
  }

  reply(results: Payload<Out>): void {
    if (this.#answered) return;
    const refusal = this.connection.reply(this.message, this.method.out.signature, results);
    this.#answered = true;
    this.onAnswer?.(refusal);
  }

  /** Anything but a {@linkcode DBusError} is sent as `Failed`. */
  fail(cause: unknown): void {
    if (this.#answered) return;
    this.#answered = true;
    const error = cause instanceof DBusError
      ? cause
      : new DBusError(ErrorName.Failed, cause instanceof Error ? cause.message : String(cause));
    this.connection.replyError(this.message, error);
    this.onAnswer?.(error);
  }

  /** Answers with the outcome of another call, byte for byte. */
  relay(outcome: Message | DBusError): void {
    if (outcome instanceof DBusError) this.fail(outcome);
    else this.reply(outcome);
  }
}
