import type { SignalFilter } from "./bus.ts";
import { decodeShallow, type Shallow } from "./codec/body.ts";
import type { Message } from "./codec/message.ts";
import type { Signal } from "./interface.ts";

/** Whether a message is this signal, with the right arguments. */
export function isSignal(message: Message, signal: Signal): boolean {
  return message.member === signal.name && message.interface === signal.interface &&
    message.signature === signal.args.signature;
}

/** The rule that asks a bus for a signal. */
export function matchRule(signal: Signal, { sender, path, arg0 }: SignalFilter = {}): string {
  const keys = { type: "signal", interface: signal.interface, member: signal.name };
  return Object.entries({ ...keys, sender, path, arg0 })
    .flatMap(([key, value]) => {
      return value === undefined ? [] : [`${key}='${value.replaceAll("'", "'\\''")}'`];
    })
    .join(",");
}

interface Route<Self> {
  readonly signal: Signal;
  readonly handle: (self: Self, args: never, message: Message) => void;
}

/** A table of signal handlers, which any number of receivers of type `Self` can share. */
export class SignalRouter<Self> {
  readonly #routes: Route<Self>[] = [];

  /** Arrays among the arguments stay encoded, and are valid only until the handler returns. */
  on<Values extends unknown[]>(
    signal: Signal<Values>,
    handle: (self: Self, args: Shallow<Values>, message: Message) => void,
  ): this {
    this.#routes.push({ signal, handle });
    return this;
  }

  /** Signals without a handler are ignored. */
  dispatch(self: Self, message: Message): void {
    for (const { signal, handle } of this.#routes) {
      if (!isSignal(message, signal)) continue;
      return handle(self, decodeShallow(message, signal.args) as never, message);
    }
  }
}
