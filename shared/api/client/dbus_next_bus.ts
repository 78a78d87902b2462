import type { Duplex } from "node:stream";
import { Message, type MessageBus, MessageType } from "dbus-next";
import {
  type Bus,
  type CallOptions,
  DEFAULT_TIMEOUT_MS,
  type SignalFilter,
  type SignalOrigin,
  type Target,
} from "../../dbus/bus.ts";
import { callDeadline } from "../../dbus/call_deadline.ts";
import { ClosedError, DBusError, ErrorName, ProtocolError } from "../../dbus/errors.ts";
import type { Method, Signal } from "../../dbus/interface.ts";
import { matchRule } from "../../dbus/signals.ts";
import { BUS_DRIVER, BusDriver } from "../../dbus/standard.ts";
import { FrameRecorder } from "./dbus_next_socket.ts";
import { bodyFromNext, bodyToNext } from "./dbus_next_values.ts";
import { listenAll } from "./listen_all.ts";
import { watchNameOwner } from "./name_owner.ts";

const { AddMatch, GetNameOwner, RemoveMatch } = BusDriver.methods;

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

function resultsOf(reply: Message, method: Method, frame: FrameRecorder): unknown[] {
  if (reply.type === MessageType.ERROR) {
    const [text] = reply.body;
    throw new DBusError(reply.errorName, typeof text === "string" ? text : reply.errorName);
  }
  if (reply.signature === method.out.signature) return bodyFromNext(reply, frame);
  throw new DBusError(
    ErrorName.InconsistentMessage,
    `${method.name} answered with '${reply.signature}', expected '${method.out.signature}'`,
  );
}

/** {@linkcode Bus} over a dbus-next connection, using its plain messages and no introspection. */
export class DBusNextBus implements Bus {
  readonly closed: Promise<Error>;
  readonly #bus: MessageBus;
  readonly #socket: Duplex;
  readonly #owned: boolean;
  readonly #frame = new FrameRecorder();
  readonly #pending = new Map<number, (reply: Message | Error) => void>();
  readonly #listeners = new Set<Listener>();
  readonly #rules = new Set<string>();
  readonly #shared = new Map<string, Shared>();
  /** The owner of each well-known name that a listener has as its sender. */
  readonly #owners = new Map<string, string | undefined>();
  #announceEnd!: (reason: Error) => void;
  #endReason: Error | undefined;

  /** `bus` must be connected. Closing this disconnects it only if it is `owned`. */
  constructor(bus: MessageBus, socket: Duplex, { owned }: { owned: boolean }) {
    this.#bus = bus;
    this.#socket = socket;
    this.#owned = owned;
    this.closed = new Promise((resolve) => this.#announceEnd = resolve);
    bus.on("message", this.#receive);
    socket.on("data", this.#frame.record).on("end", this.#hangUp).on("close", this.#hangUp);
    if (socket.destroyed) this.#hangUp();
  }

  call<In extends unknown[], Out extends unknown[]>(
    target: Target,
    method: Method<In, Out>,
    args: In,
    options?: CallOptions,
  ): Promise<Out> {
    const read = (reply: Message): Out => resultsOf(reply, method, this.#frame) as Out;
    return this.#exchange(target, method, args, read, options);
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
    this.#end(new Error("Closed by this side"));
  }

  /** `read` runs while the reply is dispatched, and so in wire order with signals. */
  async #exchange<T>(
    target: Target,
    method: Method,
    args: unknown[],
    read: (reply: Message) => T,
    { timeout = DEFAULT_TIMEOUT_MS, signal }: CallOptions = {},
  ): Promise<T> {
    signal?.throwIfAborted();
    if (!this.#socket.writable) this.#hangUp();
    if (this.#endReason) throw new ClosedError({ cause: this.#endReason });
    const serial = this.#send(target, method, args);
    const outcome = new Promise<T>((resolve, reject) => {
      this.#pending.set(serial, (reply) => {
        try {
          if (reply instanceof Error) reject(reply);
          else resolve(read(reply));
        } catch (error) {
          reject(error);
        }
      });
    });
    try {
      return await callDeadline(outcome, { timeout, signal });
    } finally {
      this.#pending.delete(serial);
    }
  }

  #send({ destination, path }: Target, method: Method, args: unknown[]): number {
    const { signature } = method.in;
    const serial = this.#bus.newSerial();
    const header = { destination, path, interface: method.interface, member: method.name, serial };
    this.#bus.send(new Message({ ...header, signature, body: bodyToNext(signature, args) }));
    return serial;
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
    this.#rules.add(rule);
    await this.call(BUS_DRIVER, AddMatch, [rule]);
    return { [Symbol.dispose]: () => this.#removeMatch(rule) };
  }

  #removeMatch(rule: string): void {
    if (this.#rules.delete(rule) && this.#socket.writable) {
      this.#send(BUS_DRIVER, RemoveMatch, [rule]);
    }
  }

  /**
   * Any client can send us a signal directly, whatever our match rules. So the sender is checked.
   */
  #followOwner(name: string): Promise<Disposable> {
    return listenAll(
      watchNameOwner(this, name, (owner) => this.#owners.set(name, owner)),
      this.#exchange(BUS_DRIVER, GetNameOwner, [name], ({ type, body }) => {
        this.#owners.set(name, type === MessageType.ERROR ? undefined : String(body[0]));
        return { [Symbol.dispose]: (): void => void this.#owners.delete(name) };
      }),
    );
  }

  readonly #receive = (message: Message): void => {
    if (message.type === MessageType.SIGNAL) this.#dispatch(message);
    else if (message.type !== MessageType.METHOD_CALL) {
      this.#pending.get(message.replySerial ?? 0)?.(message);
    }
  };

  #dispatch(message: Message): void {
    const { sender, path, interface: name, member, signature, body } = message;
    for (const { filter, signal, deliver } of this.#listeners) {
      if (signal.name !== member || signal.interface !== name) continue;
      if (signal.args.signature !== signature || (filter.path ?? path) !== path) continue;
      if (filter.arg0 !== undefined && filter.arg0 !== body[0]) continue;
      const wanted = filter.sender ?? sender;
      if (wanted !== sender && this.#owners.get(wanted) !== sender) continue;
      try {
        deliver(bodyFromNext(message, this.#frame), { sender, path });
      } catch (error) {
        if (error instanceof ProtocolError) return;
        // Thrown outside dbus-next, which would swallow it and send its stack trace to the sender.
        queueMicrotask(() => {
          throw error;
        });
      }
    }
  }

  readonly #hangUp = (): void => {
    this.#end(this.#socket.errored ?? new Error("The bus closed the connection"));
  };

  #end(reason: Error): void {
    if (this.#endReason) return;
    this.#endReason = reason;
    if (this.#owned) this.#socket.destroy();
    this.#socket.off("data", this.#frame.record).off("end", this.#hangUp).off(
      "close",
      this.#hangUp,
    );
    this.#bus.off("message", this.#receive);
    this.#listeners.clear();
    for (const rule of this.#rules) this.#removeMatch(rule);
    for (const settle of this.#pending.values()) settle(new ClosedError({ cause: reason }));
    this.#announceEnd(reason);
  }
}
