import { decodeBody } from "../dbus/body.ts";
import type { Connection } from "../dbus/connection.ts";
import { DBusError, ErrorName } from "../dbus/errors.ts";
import type { Message } from "../dbus/message.ts";
import { BUS_DRIVER, BusDriver } from "../dbus/standard.ts";
import { type Caller, callerFrom } from "./access.ts";

const { GetConnectionCredentials } = BusDriver.methods;

/** Calls wait only for one round trip to the bus, so few ever gather. */
const MAX_WAITING_CALLS = 65_536;

/** The clients of one bus connection. Each is looked up once, at its first call. */
export class Callers {
  readonly #known = new Map<string, Caller>();
  readonly #waiting = new Map<string, Message[]>();
  readonly #farewells = new Map<string, Set<() => void>>();

  get(name: string): Caller | undefined {
    return this.#known.get(name);
  }

  /** Runs `dispatch` as soon as the sender is known, keeping each sender's calls in order. */
  identify(connection: Connection, message: Message, dispatch: (message: Message) => void): void {
    const name = message.sender;
    if (this.#known.has(name)) return dispatch(message);
    const waiting = this.#waiting.get(name);
    if (waiting !== undefined) {
      if (waiting.length < MAX_WAITING_CALLS) return void waiting.push(message.copy());
      const error = new DBusError(ErrorName.LimitsExceeded, "Too many calls at once");
      return connection.replyError(message, error);
    }
    const calls = [message.copy()];
    this.#waiting.set(name, calls);
    connection.request(BUS_DRIVER, GetConnectionCredentials, [name], (reply) => {
      this.#waiting.delete(name);
      if (reply instanceof DBusError) {
        const error = new DBusError(ErrorName.AccessDenied, `Unknown caller: ${reply.message}`);
        return calls.forEach((call) => connection.replyError(call, error));
      }
      this.#known.set(name, callerFrom(name, ...decodeBody(reply, GetConnectionCredentials.out)));
      calls.forEach(dispatch);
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
    this.#known.delete(name);
    const farewells = this.#farewells.get(name);
    this.#farewells.delete(name);
    farewells?.forEach((farewell) => farewell());
  }

  /** A new bus hands out the same unique names again, to other clients. */
  forgetAll(): void {
    this.#known.clear();
    for (const name of this.#farewells.keys()) this.forget(name);
  }
}
