import { decodeBody } from "../dbus/body.ts";
import type { Connection } from "../dbus/connection.ts";
import { DBusError, ErrorName } from "../dbus/errors.ts";
import type { Message } from "../dbus/message.ts";
import { BUS_DRIVER, BusDriver } from "../dbus/standard.ts";
import { type Caller, callerFrom } from "./access.ts";

const { GetConnectionCredentials } = BusDriver.methods;

/** Calls wait only for the bus and the name service to answer, so few ever gather. */
const MAX_WAITING_CALLS = 65_536;

/** A client that is being looked up. */
interface Newcomer {
  readonly calls: Message[];
  hasLeft: boolean;
}

/** The clients of one bus connection. Each is looked up once, at its first call. */
export class Callers {
  readonly #known = new Map<string, Caller>();
  readonly #newcomers = new Map<string, Newcomer>();
  readonly #farewells = new Map<string, Set<() => void>>();

  get(name: string): Caller | undefined {
    return this.#known.get(name);
  }

  /** Runs `dispatch` as soon as the sender is known, keeping each sender's calls in order. */
  identify(connection: Connection, message: Message, dispatch: (message: Message) => void): void {
    const name = message.sender;
    if (this.#known.has(name)) return dispatch(message);
    const waiting = this.#newcomers.get(name)?.calls;
    if (waiting !== undefined) {
      if (waiting.length < MAX_WAITING_CALLS) return void waiting.push(message.copy());
      const error = new DBusError(ErrorName.LimitsExceeded, "Too many calls at once");
      return connection.replyError(message, error);
    }
    const newcomer = { calls: [message.copy()], hasLeft: false };
    this.#newcomers.set(name, newcomer);
    const admit = (caller: Caller): void => {
      // After a restart of the bus, the name is someone else's.
      if (this.#newcomers.get(name) !== newcomer) return;
      this.#newcomers.delete(name);
      this.#known.set(name, caller);
      newcomer.calls.forEach(dispatch);
      if (newcomer.hasLeft) this.forget(name);
    };
    connection.request(BUS_DRIVER, GetConnectionCredentials, [name], (reply) => {
      if (reply instanceof DBusError) {
        this.#newcomers.delete(name);
        const error = new DBusError(ErrorName.AccessDenied, `Unknown caller: ${reply.message}`);
        return newcomer.calls.forEach((call) => connection.replyError(call, error));
      }
      const caller = callerFrom(name, ...decodeBody(reply, GetConnectionCredentials.out));
      if (caller instanceof Promise) caller.then(admit);
      else admit(caller);
    });
  }

  /** Runs `farewell` when a client leaves the bus, unless the returned function is called first. */
  whenGone(name: string, farewell: () => void): () => void {
    const farewells = this.#farewells.get(name) ?? new Set();
    this.#farewells.set(name, farewells.add(farewell));
    return () => {
      if (farewells.delete(farewell) && farewells.size === 0) this.#farewells.delete(name);
    };
  }

  forget(name: string): void {
    const newcomer = this.#newcomers.get(name);
    if (newcomer !== undefined) newcomer.hasLeft = true;
    this.#known.delete(name);
    const farewells = this.#farewells.get(name);
    this.#farewells.delete(name);
    farewells?.forEach((farewell) => farewell());
  }

  /** A new bus hands out the same unique names again, to other clients. */
  forgetAll(): void {
    this.#known.clear();
    this.#newcomers.clear();
    for (const name of this.#farewells.keys()) this.forget(name);
  }
}
