import type { Bus, CallOptions, SignalFilter, SignalOrigin, Target } from "./bus.ts";
import { decodeBody } from "./codec/body.ts";
import type { Message } from "./codec/message.ts";
import type { Connection } from "./connection/connection.ts";
import { dial } from "./connection/dial.ts";
import { DBusError } from "./errors.ts";
import type { Method, Signal } from "./interface.ts";
import { isSignal, matchRule } from "./signals.ts";
import { BUS_DRIVER, BusDriver } from "./standard.ts";

const { Hello, AddMatch, RemoveMatch, GetNameOwner } = BusDriver.methods;

/** A {@linkcode Bus} on this folder's own stack. It loads far less than dbus-next does. */
export class MessageBus implements Bus {
  readonly connection: Connection;
  readonly uniqueName: string;
  readonly closed: Promise<Error>;
  readonly #listeners = new Set<(message: Message) => void>();

  /** @throws {Error} If no bus answers at the address. */
  static async connect(address: string): Promise<MessageBus> {
    const connection = await dial(address, { viaBus: true });
    try {
      return new MessageBus(connection, ...await connection.call(BUS_DRIVER, Hello, []));
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  private constructor(connection: Connection, uniqueName: string) {
    this.connection = connection;
    this.uniqueName = uniqueName;
    this.closed = new Promise((resolve) => connection.onClose = resolve);
    connection.onSignal = (message) => this.#listeners.forEach((listener) => listener(message));
  }

  call<In extends unknown[], Out extends unknown[]>(
    target: Target,
    method: Method<In, Out>,
    args: In,
    options?: CallOptions,
  ): Promise<Out> {
    return this.connection.call<unknown[], Out>(target, method, args, options);
  }

  async listen<Values extends unknown[]>(
    filter: SignalFilter,
    signal: Signal<Values>,
    handler: (args: Values, origin: SignalOrigin) => void,
  ): Promise<Disposable> {
    using cleanup = new DisposableStack();
    // Any client can send us a signal directly, whatever our match rules. So the sender is checked.
    let sender = filter.sender;
    const listener = (message: Message): void => {
      if (!isSignal(message, signal) || (sender ?? message.sender) !== message.sender) return;
      if ((filter.path ?? message.path) !== message.path) return;
      const args = decodeBody(message, signal.args);
      if (filter.arg0 !== undefined && filter.arg0 !== args[0]) return;
      handler(args, { sender: message.sender, path: message.path });
    };
    const rule = matchRule(signal, filter);
    this.#listeners.add(listener);
    cleanup.defer(() => {
      this.#listeners.delete(listener);
      this.connection.post(BUS_DRIVER, RemoveMatch, [rule]);
    });
    const isWellKnown = sender !== undefined && sender !== BUS_DRIVER.destination &&
      !sender.startsWith(":");
    const [following] = await Promise.all([
      isWellKnown ? this.#followOwner(sender as string, (owner) => sender = owner) : undefined,
      this.call(BUS_DRIVER, AddMatch, [rule]),
    ]);
    cleanup.use(following);
    return cleanup.move();
  }

  close(): void {
    this.connection.close();
  }

  /** Reports a name's owner now and at each change, in wire order. Empty means nobody. */
  #followOwner(name: string, onOwner: (owner: string) => void): Promise<Disposable> {
    const following = this.listen(
      { sender: BUS_DRIVER.destination, arg0: name },
      BusDriver.signals.NameOwnerChanged,
      ([, , owner]) => onOwner(owner),
    );
    this.connection.request(BUS_DRIVER, GetNameOwner, [name], (reply) => {
      onOwner(reply instanceof DBusError ? "" : decodeBody(reply, GetNameOwner.out)[0]);
    });
    return following;
  }
}
