// What a typed client needs from a D-Bus stack.
import type { Method, Signal } from "./interface.ts";

/** The deadline of a call that sets none, as in `sd_bus_call`. */
export const DEFAULT_TIMEOUT_MS = 25_000;

/** The object that a call goes to. A peer-to-peer link needs no destination. */
export interface Target {
  readonly destination?: string;
  readonly path: string;
}

export interface CallOptions {
  /** Milliseconds to wait for the answer; `Infinity` waits for ever. */
  timeout?: number;
  /** Stops waiting. The call is not taken back. */
  signal?: AbortSignal;
}

/** Which copies of a signal to deliver. A field left out matches everything. */
export interface SignalFilter {
  /** A unique name, or a well-known one that stands for whoever owns it at the time. */
  readonly sender?: string;
  readonly path?: string;
  /** The first argument, which must be a string. */
  readonly arg0?: string;
}

export interface SignalOrigin {
  readonly sender: string;
  readonly path: string;
}

/** A connection to a message bus. */
export interface Bus {
  /**
   * Calls a method and returns its results.
   * @throws {DBusError} For an error reply; its subclasses for a timeout or a closed connection.
   */
  call<In extends unknown[], Out extends unknown[]>(
    target: Target,
    method: Method<In, Out>,
    args: In,
    options?: CallOptions,
  ): Promise<Out>;

  /** Delivers a signal, in wire order, from when this resolves until the result is disposed. */
  listen<Values extends unknown[]>(
    filter: SignalFilter,
    signal: Signal<Values>,
    handler: (args: Values, origin: SignalOrigin) => void,
  ): Promise<Disposable>;

  /** Resolves, with the reason, once the connection has ended. */
  readonly closed: Promise<Error>;

  close(): void;
}
