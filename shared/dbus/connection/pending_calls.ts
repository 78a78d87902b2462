import { MAX_TIMER_MS, setTimer, type Timer } from "../../async/timers.ts";
import type { Message } from "../codec/message.ts";
import { type DBusError, TimeoutError } from "../errors.ts";

/** Gets the reply or the failure, exactly once. A reply is valid only until the handler returns. */
export type ReplyHandler = (reply: Message | DBusError) => void;

export interface PendingCall {
  readonly replySignature: string | undefined;
  /** On the monotonic clock. */
  readonly deadline: number;
  readonly onReply: ReplyHandler;
}

/** The calls that await an answer. They share one timer: one each would cost more than a relay. */
export class PendingCalls {
  readonly #calls = new Map<number, PendingCall>();
  #timer: Timer | undefined;
  #timerDeadline = Infinity;

  get size(): number {
    return this.#calls.size;
  }

  add(serial: number, call: PendingCall): void {
    this.#calls.set(serial, call);
    this.#wakeAt(call.deadline);
  }

  take(serial: number): PendingCall | undefined {
    const call = this.#calls.get(serial);
    this.#calls.delete(serial);
    return call;
  }

  failAll(error: DBusError): void {
    this.#timer?.cancel();
    this.#timerDeadline = Infinity;
    for (const serial of this.#calls.keys()) this.take(serial)?.onReply(error);
  }

  #wakeAt(deadline: number): void {
    if (deadline >= this.#timerDeadline) return;
    this.#timer?.cancel();
    this.#timerDeadline = deadline;
    const delay = Math.min(Math.max(deadline - performance.now(), 1), MAX_TIMER_MS);
    this.#timer = setTimer(() => this.#expire(), delay);
  }

  #expire(): void {
    this.#timerDeadline = Infinity;
    const now = performance.now();
    for (const [serial, { deadline }] of this.#calls) {
      if (deadline > now) this.#wakeAt(deadline);
      else this.take(serial)?.onReply(new TimeoutError());
    }
  }
}
