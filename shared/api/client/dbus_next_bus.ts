import type { EventEmitter } from "node:events";
import { Message, type MessageBus, MessageType } from "dbus-next";
import type { Bus, CallOptions, SignalFilter, SignalOrigin, Target } from "../../dbus/bus.ts";
import { DEFAULT_TIMEOUT_MS } from "../../dbus/bus.ts";
import { ClosedError, DBusError, ErrorName } from "../../dbus/errors.ts";
import type { Method, Signal } from "../../dbus/interface.ts";
import { matchRule } from "../../dbus/signals.ts";
import { BUS_DRIVER, BusDriver } from "../../dbus/standard.ts";
import { bodyFromNext, bodyToNext } from "./dbus_next_values.ts";
import { deadline } from "./deadline.ts";
import { listenAll } from "./listen_all.ts";
import { watchNameOwner } from "./name_owner.ts";

/** The parts of a dbus-next connection that its types hide: nothing public tells of a hang-up. */
interface Internals {
  _connection: {
    stream?: { destroyed: boolean; destroy(): void };
    on(event: "end", handler: () => void): void;
    off(event: "end", handler: () => void): void;
  };
}

interface Listener {
  readonly filter: SignalFilter;
  readonly signal: Signal;
  deliver(args: unknown[], origin: SignalOrigin): void;
}

/** Something set up on the bus once, for any number of listeners. */
interface Shared {
  users: number;
  readonly ready: Promise<Disposable>;
}

function resultsOf(reply: Message, method: Method): unknown[] {
  if (reply.type === MessageType.ERROR) {
    const [text] = reply.body;
    throw new DBusError(reply.errorName, typeof text === "string" ? text : reply.errorName);
  }
  if (reply.signature === method.out.signature) return bodyFromNext(reply.signature, reply.body);
  throw new DBusError(
    ErrorName.InconsistentMessage,
    `${method.name} answered with '${reply.signature}', expected '${method.out.signature}'`,
  );
}

/** {@linkcode Bus} over a dbus-next connection, using its plain messages and no introspection. */
export class DBusNextBus implements Bus {
  readonly closed: Promise<Error>;
  readonly #bus: MessageBus;
  readonly #owned: boolean;
  readonly #pending = new Map<number, (reply: Message | Error) => void>();
  readonly #listeners = new Set<Listener>();
  readonly #shared = new Map<string, Shared>();
  /** The owner of each well-known name that a listener has as its sender. */
  readonly #owners = new Map<string, string | undefined>();
  #announceEnd!: (reason: Error) => void;
  #endReason: Error | undefined;

  /** Closing this disconnects `bus` only if it is `owned`. */
  constructor(bus: MessageBus, { owned }: { owned: boolean }) {
    this.#bus = bus;
    this.#owned = owned;
    this.closed = new Promise((resolve) => this.#announceEnd = resolve);
    (bus as EventEmitter).on("message", this.#receive).on("error", this.#end);
    this.#connection.on("end", this.#hangUp);
  }

  get #connection(): Internals["_connection"] {
    return (this.#bus as unknown as Internals)._connection;
  }

  async call<In extends unknown[], Out extends unknown[]>(
    target: Target,
    method: Method<In, Out>,
    args: In,
    options?: CallOptions,
  ): Promise<Out> {
    return resultsOf(await this.#exchange(target, method, args, options), method) as Out;
  }

  async listen<Values extends unknown[]>(
    filter: SignalFilter,
    signal: Signal<Values>,
    handler: (args: Values, origin: SignalOrigin) => void,
  ): Promise<Disposable> {
    const { sender } = filter;
    const rule = matchRule(signal, filter);
    const listener: Listener = { filter, signal, deliver: handler };
    const needs = [];
    if (sender !== undefined && !sender.startsWith(":") && sender !== BUS_DRIVER.destination) {
      needs.push(this.#share(sender, () => this.#followOwner(sender)));
    }
    needs.push(this.#share(rule, () => this.#addMatch(rule)));
    // Added before the bus confirms, since a signal can follow the confirmation in the same read.
    this.#listeners.add(listener);
    const stop = { [Symbol.dispose]: (): void => void this.#listeners.delete(listener) };
    return await listenAll(Promise.resolve(stop), ...needs);
  }

  close(): void {
    this.#end(new ClosedError());
  }

  /** `onReply` runs while the reply is dispatched, and so in wire order with signals. */
  async #exchange(
    target: Target,
    method: Method,
    args: unknown[],
    { timeout = DEFAULT_TIMEOUT_MS, signal }: CallOptions = {},
    onReply?: (reply: Message) => void,
  ): Promise<Message> {
    signal?.throwIfAborted();
    if (this.#connection.stream?.destroyed) this.#hangUp();
    if (this.#endReason) throw new ClosedError({ cause: this.#endReason });
    const { signature } = method.in;
    const serial = this.#bus.newSerial();
    const header = { ...target, interface: method.interface, member: method.name, serial };
    this.#bus.send(new Message({ ...header, signature, body: bodyToNext(signature, args) }));
    const reply = new Promise<Message>((resolve, reject) => {
      this.#pending.set(serial, (answer) => {
        if (answer instanceof Error) return reject(answer);
        onReply?.(answer);
        resolve(answer);
      });
    });
    try {
      return await deadline(reply, { timeout, signal });
    } finally {
      this.#pending.delete(serial);
    }
  }

  /** The bus limits match rules, so equal listeners share what they need. */
  async #share(key: string, setUp: () => Promise<Disposable>): Promise<Disposable> {
    const shared = this.#shared.get(key) ?? { users: 0, ready: setUp() };
    this.#shared.set(key, shared);
    shared.users++;
    const resource = await shared.ready.catch((error: unknown) => {
      if (this.#shared.get(key) === shared) this.#shared.delete(key);
      throw error;
    });
    let released = false;
    return {
      [Symbol.dispose]: (): void => {
        if (released) return;
        released = true;
        if (--shared.users > 0) return;
        this.#shared.delete(key);
        resource[Symbol.dispose]();
      },
    };
  }

  async #addMatch(rule: string): Promise<Disposable> {
    const { AddMatch, RemoveMatch } = BusDriver.methods;
    await this.call(BUS_DRIVER, AddMatch, [rule]);
    return {
      // It fails only when the connection, and with it the rule, is gone.
      [Symbol.dispose]: () => void this.call(BUS_DRIVER, RemoveMatch, [rule]).catch(() => {}),
    };
  }

  /** Anyone may address a signal to us, past every match rule: only its sender tells. */
  #followOwner(name: string): Promise<Disposable> {
    const watch = watchNameOwner(this, name, (owner) => this.#owners.set(name, owner));
    const first = this.#exchange(
      BUS_DRIVER,
      BusDriver.methods.GetNameOwner,
      [name],
      {},
      (reply) => {
        this.#owners.set(
          name,
          reply.type === MessageType.ERROR ? undefined : String(reply.body[0]),
        );
      },
    );
    return listenAll(
      watch,
      first.then(() => ({ [Symbol.dispose]: (): void => void this.#owners.delete(name) })),
    );
  }

  readonly #receive = (message: Message): void => {
    if (message.type === MessageType.SIGNAL) this.#dispatch(message);
    else if (message.type !== MessageType.METHOD_CALL) {
      this.#pending.get(message.replySerial ?? 0)?.(message);
    }
  };

  #dispatch({ sender, path, interface: name, member, signature, body }: Message): void {
    for (const { filter, signal, deliver } of this.#listeners) {
      if (signal.name !== member || signal.interface !== name) continue;
      if (signal.args.signature !== signature || (filter.path ?? path) !== path) continue;
      if (filter.arg0 !== undefined && filter.arg0 !== body[0]) continue;
      const wanted = filter.sender ?? sender;
      if (wanted !== sender && this.#owners.get(wanted) !== sender) continue;
      try {
        deliver(bodyFromNext(signature, body), { sender, path });
      } catch (error) {
        // dbus-next would swallow it, and send its stack trace to the signal's sender.
        queueMicrotask(() => {
          throw error;
        });
      }
    }
  }

  readonly #hangUp = (): void => this.#end(new Error("The bus closed the connection"));

  readonly #end = (cause: unknown): void => {
    if (this.#endReason) return;
    const reason = cause instanceof Error ? cause : new Error(String(cause));
    this.#listeners.clear();
    if (this.#owned) this.#connection.stream?.destroy();
    else this.#leave();
    this.#endReason = reason;
    for (const settle of this.#pending.values()) settle(new ClosedError({ cause: reason }));
    this.#announceEnd(reason);
  };

  /** Takes back all that was added to a connection that someone else goes on using. */
  #leave(): void {
    (this.#bus as EventEmitter).off("message", this.#receive).off("error", this.#end);
    this.#connection.off("end", this.#hangUp);
    for (const rule of this.#shared.keys()) {
      if (!rule.startsWith("type=")) continue;
      const { interface: name, name: member } = BusDriver.methods.RemoveMatch;
      const header = { ...BUS_DRIVER, interface: name, member, signature: "s" };
      this.#bus.call(new Message({ ...header, body: [rule] })).catch(() => {});
    }
  }
}
