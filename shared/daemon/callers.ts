import { decodeBody } from "../dbus/codec/body.ts";
import type { Message } from "../dbus/codec/message.ts";
import type { Connection } from "../dbus/connection/connection.ts";
import { DBusError, ErrorName } from "../dbus/errors.ts";
import { BUS_DRIVER, BusDriver } from "../dbus/standard.ts";
import { type Caller, callerFrom } from "./access.ts";

const { GetConnectionCredentials } = BusDriver.methods;

/** Calls wait only for the bus and the name service to answer, so few ever gather. */
const MAX_WAITING_CALLS = 65_536;

/** A client that is being looked up. */
interface PendingCaller {
  readonly calls: Message[];
  hasLeft: boolean;
}

/** The clients of one bus connection. Each is looked up once, at its first call. */
export class Callers {
  readonly #known = new Map<string, Caller>();
  readonly #pendingCallers = new Map<string, PendingCaller>();
  readonly #onGoneHandlers = new Map<string, Set<() => void>>();

  get(name: string): Caller | undefined {
    return this.#known.get(name);
  }

  /** Runs `dispatch` as soon as the sender is known, keeping each sender's calls in order. */
  identify(connection: Connection, message: Message, dispatch: (message: Message) => void): void {
    const name = message.sender;
    if (this.#known.has(name)) return dispatch(message);
    const waiting = this.#pendingCallers.get(name)?.calls;
    if (waiting !== undefined) {
      if (waiting.length < MAX_WAITING_CALLS) return void waiting.push(message.copy());
      const error = new DBusError(ErrorName.LimitsExceeded, "Too many calls at once");
      return connection.replyError(message, error);
    }
    const pending = { calls: [message.copy()], hasLeft: false };
    this.#pendingCallers.set(name, pending);
    const admit = (caller: Caller): void => {
      // The bus has restarted meanwhile, and this unique name may now be another client's.
      if (this.#pendingCallers.get(name) !== pending) return;
      this.#pendingCallers.delete(name);
      this.#known.set(name, caller);
      pending.calls.forEach(dispatch);
      if (pending.hasLeft) this.forget(name);
    };
    connection.request(BUS_DRIVER, GetConnectionCredentials, [name], (reply) => {
      if (reply instanceof DBusError) {
        this.#pendingCallers.delete(name);
        const error = new DBusError(ErrorName.AccessDenied, `Unknown caller: ${reply.message}`);
        return pending.calls.forEach((call) => connection.replyError(call, error));
      }
      const caller = callerFrom(name, ...decodeBody(reply, GetConnectionCredentials.out));
      if (caller instanceof Promise) caller.then(admit);
      else admit(caller);
    });
  }

  /** Runs `onGone` when a client leaves the bus, unless the returned function is called first. */
  whenGone(name: string, onGone: () => void): () => void {
    const onGoneHandlers = this.#onGoneHandlers.get(name) ?? new Set();
    this.#onGoneHandlers.set(name, onGoneHandlers.add(onGone));
    return () => {
      if (onGoneHandlers.delete(onGone) && onGoneHandlers.size === 0) {
        this.#onGoneHandlers.delete(name);
      }
    };
  }

  forget(name: string): void {
    const pending = this.#pendingCallers.get(name);
    if (pending !== undefined) pending.hasLeft = true;
    this.#known.delete(name);
    const onGoneHandlers = this.#onGoneHandlers.get(name);
    this.#onGoneHandlers.delete(name);
    onGoneHandlers?.forEach((onGone) => onGone());
  }

  /** A new bus hands out the same unique names again, to other clients. */
  forgetAll(): void {
    this.#known.clear();
    this.#pendingCallers.clear();
    for (const name of this.#onGoneHandlers.keys()) this.forget(name);
  }
}
