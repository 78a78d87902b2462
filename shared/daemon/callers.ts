import { callDeadline } from "../dbus/call_deadline.ts";
import { decodeBody } from "../dbus/codec/body.ts";
import type { Message } from "../dbus/codec/message.ts";
import type { Connection } from "../dbus/connection/connection.ts";
import { DBusError, ErrorName } from "../dbus/errors.ts";
import { BUS_DRIVER, BusDriver } from "../dbus/standard.ts";
import type { Variant } from "../dbus/values.ts";
import { type Caller, callerFrom, unidentifiedCaller } from "./access.ts";

const { GetConnectionCredentials } = BusDriver.methods;

/** Calls wait only for the bus and the name service to answer, so few ever gather. */
const MAX_WAITING_CALLS = 65_536;
/** Within the 25 s that a caller usually waits. */
const NAME_SERVICE_TIMEOUT_MS = 10_000;

/** A client whose role is not known yet. */
interface PendingCaller {
  readonly name: string;
  /** Each dispatches one of its calls. */
  readonly calls: (() => void)[];
  credentials?: Map<string, Variant>;
  hasLeft?: boolean;
}

/** The clients of one bus connection. Each is looked up once. */
export class Callers {
  readonly #known = new Map<string, Caller>();
  readonly #pending = new Map<string, PendingCaller>();
  readonly #onGoneHandlers = new Map<string, Set<() => void>>();

  get(name: string): Caller | undefined {
    return this.#known.get(name);
  }

  /**
   * Asks the bus who a client is as soon as it connects. The bus forgets a client that has left,
   * and one that wants no reply may leave straight after its call.
   */
  arrived(connection: Connection, name: string): PendingCaller {
    const pending: PendingCaller = { name, calls: [] };
    this.#pending.set(name, pending);
    connection.request(BUS_DRIVER, GetConnectionCredentials, [name], (reply) => {
      if (reply instanceof DBusError) {
        const hasLeft = reply.errorName === ErrorName.NameHasNoOwner;
        const why = hasLeft ? "it left the bus too soon; wait for the reply" : reply.message;
        return this.#admit(pending, unidentifiedCaller(name, why));
      }
      [pending.credentials] = decodeBody(reply, GetConnectionCredentials.out);
      if (pending.calls.length > 0) this.#findRole(pending, pending.credentials);
    });
    return pending;
  }

  /** Runs `dispatch` as soon as the sender is known, keeping each sender's calls in order. */
  identify(connection: Connection, message: Message, dispatch: (message: Message) => void): void {
    const name = message.sender;
    if (this.#known.has(name)) return dispatch(message);

    const pending = this.#pending.get(name) ?? this.arrived(connection, name);
    if (pending.calls.length >= MAX_WAITING_CALLS || !this.#pending.has(name)) {
      const error = new DBusError(ErrorName.LimitsExceeded, "Too many calls at once");
      return connection.replyError(message, error);
    }
    const kept = message.copy();
    const isFirst = pending.calls.push(() => dispatch(kept)) === 1;
    if (isFirst && pending.credentials) this.#findRole(pending, pending.credentials);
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
    const pending = this.#pending.get(name);
    if (pending?.calls.length) pending.hasLeft = true;
    else this.#pending.delete(name);
    this.#known.delete(name);
    const onGoneHandlers = this.#onGoneHandlers.get(name);
    this.#onGoneHandlers.delete(name);
    onGoneHandlers?.forEach((onGone) => onGone());
  }

  /** A new bus hands out the same unique names again, to other clients. */
  forgetAll(): void {
    for (const pending of this.#pending.values()) {
      this.#admit(pending, unidentifiedCaller(pending.name, "the bus went away"));
    }
    this.#known.clear();
    for (const name of this.#onGoneHandlers.keys()) this.forget(name);
  }

  #findRole(pending: PendingCaller, credentials: Map<string, Variant>): void {
    const caller = callerFrom(pending.name, credentials);
    if (!(caller instanceof Promise)) return this.#admit(pending, caller);
    callDeadline(caller, { timeout: NAME_SERVICE_TIMEOUT_MS })
      .catch(() => unidentifiedCaller(pending.name, "its groups could not be looked up"))
      .then((caller) => this.#admit(pending, caller));
  }

  #admit(pending: PendingCaller, caller: Caller): void {
    const { name } = pending;
    // It has left without a call, or the bus has restarted and the name may now be another's.
    if (this.#pending.get(name) !== pending) return;
    this.#pending.delete(name);
    this.#known.set(name, caller);
    for (const dispatch of pending.calls) dispatch();
    if (pending.hasLeft || caller.unidentified !== undefined) this.forget(name);
  }
}
