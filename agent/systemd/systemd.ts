import { SystemdManager } from "../../shared/api/systemd.generated.ts";
import { Backoff } from "../../shared/async/backoff.ts";
import { OutageError } from "../../shared/daemon/outage_error.ts";
import type { Target } from "../../shared/dbus/bus.ts";
import { copyBody, decodeBody, isBody, type Payload } from "../../shared/dbus/codec/body.ts";
import type { Message } from "../../shared/dbus/codec/message.ts";
import { systemBusAddress, userBusAddress } from "../../shared/dbus/connection/address.ts";
import type { Connection } from "../../shared/dbus/connection/connection.ts";
import { dial } from "../../shared/dbus/connection/dial.ts";
import type { ReplyHandler } from "../../shared/dbus/connection/pending_calls.ts";
import { ClosedError, DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import { escapePathElement } from "../../shared/dbus/names.ts";
import { isSignal, matchRule } from "../../shared/dbus/signals.ts";
import { BUS_DRIVER, BusDriver } from "../../shared/dbus/standard.ts";
import { CALL_TIMEOUT_MS } from "../../shared/link/limits.ts";
import { log } from "../../shared/log/mod.ts";
import { messageOf } from "../../shared/text/errors.ts";

const SYSTEMD_NAME = "org.freedesktop.systemd1";
export const PRIVATE_SOCKET = "unix:path=/run/systemd/private";

export const MANAGER: Target = { destination: SYSTEMD_NAME, path: "/org/freedesktop/systemd1" };

export function unitObject(name: string): Target {
  return { destination: SYSTEMD_NAME, path: `${MANAGER.path}/unit/${escapePathElement(name)}` };
}

/** Less than a call's deadline, so that no held call runs after its caller has given up. */
const RECONNECT_DEADLINE_MS = 25_000;
const MAX_HELD_CALLS = 4096;

const { NameOwnerChanged } = BusDriver.signals;

/** The connection to systemd. While systemd re-executes, it queues calls and reconnects. */
export class Systemd {
  onSignal: (message: Message) => void = () => {};
  /** Called after each reconnection, before any held call is sent. Signals have been missed. */
  onReconnect: () => void = () => {};
  /** Rejects if systemd does not come back. */
  readonly failure: Promise<never>;
  readonly #lost = Promise.withResolvers<never>();
  readonly #backoff = new Backoff(10, 250);
  readonly #user: boolean;
  /** Remembered, since a sandboxed daemon can no longer ask. */
  #address: string | undefined;
  #connection: Connection | undefined;
  #held: (() => void)[] = [];

  constructor(user: boolean) {
    this.#user = user;
    this.failure = this.#lost.promise;
  }

  /** Connects and subscribes to systemd's signals. @throws {OutageError} */
  async connect(): Promise<void> {
    const address = this.#address ??= this.#findAddress();
    const isDirect = address === PRIVATE_SOCKET;
    let connection: Connection | undefined;
    try {
      connection = await dial(address, { viaBus: !isDirect });
      if (isDirect) connection.onSignal = (message) => this.onSignal(message);
      else await this.#listenThroughBus(connection);
      await connection.call(MANAGER, SystemdManager.methods.Subscribe, []);
      if (!connection.isOpen) throw new Error("systemd closed the connection");
    } catch (error) {
      connection?.close();
      throw new OutageError(
        `Cannot reach systemd at ${address}: ${messageOf(error)}. ` +
          `The agent needs a running systemd`,
      );
    }
    connection.onClose = (reason) => this.#reconnect(reason).catch(this.#lost.reject);
    this.#connection = connection;
  }

  /** Calls systemd. A call that is under way when the connection ends is never sent again. */
  request<In extends unknown[]>(
    target: Target,
    method: Method<In>,
    args: NoInfer<Payload<In>>,
    onReply: ReplyHandler,
  ): void {
    if (this.#connection?.isOpen) {
      this.#connection.request(target, method, args, onReply, CALL_TIMEOUT_MS);
    } else if (this.#held.length < MAX_HELD_CALLS) {
      const kept = isBody(args) ? copyBody(args) : args;
      this.#held.push(() => this.request(target, method, kept, onReply));
    } else {
      onReply(new DBusError(ErrorName.LimitsExceeded, "Too many calls are waiting for systemd"));
    }
  }

  /** Calls the manager, where the order among its signals does not matter. @throws {DBusError} */
  call<In extends unknown[], Out extends unknown[]>(
    method: Method<In, Out>,
    args: NoInfer<Payload<In>>,
  ): Promise<Out> {
    return this.ask(MANAGER, method, args, (results) => results);
  }

  /**
   * Calls systemd, and runs `use` while the reply is dispatched: after an await, it could undo the
   * effect of a newer signal. @throws {DBusError}
   */
  ask<In extends unknown[], Out extends unknown[], Result>(
    target: Target,
    method: Method<In, Out>,
    args: NoInfer<Payload<In>>,
    use: (results: Out) => Result,
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.request(target, method, args, (reply) => {
        if (reply instanceof DBusError) reject(reply);
        else resolve(use(decodeBody(reply, method.out)));
      });
    });
  }

  /** Stops one of our own units. If systemd re-executes under the call, it is made again. */
  stopUnit(name: string): Promise<void> {
    return new Promise((resolve) => {
      // Repeated from the handler, not after an await, so that a later StartUnit cannot overtake
      // it.
      this.request(MANAGER, SystemdManager.methods.StopUnit, [name, "replace"], (reply) => {
        if (reply instanceof ClosedError) return resolve(this.stopUnit(name));
        if (reply instanceof DBusError) log.warn(`Cannot stop ${name}: ${reply.message}`);
        resolve();
      });
    });
  }

  #findAddress(): string {
    if (this.#user) return userBusAddress();
    return Deno.uid() === 0 ? PRIVATE_SOCKET : systemBusAddress();
  }

  async #listenThroughBus(connection: Connection): Promise<void> {
    const { Hello, AddMatch, GetNameOwner } = BusDriver.methods;
    const ownerChanges = { sender: BUS_DRIVER.destination, arg0: SYSTEMD_NAME };
    const [[owner]] = await connection.call(BUS_DRIVER, Hello, []).then(() =>
      Promise.all([
        connection.call(BUS_DRIVER, GetNameOwner, [SYSTEMD_NAME]),
        connection.call(BUS_DRIVER, AddMatch, [matchRule(NameOwnerChanged, ownerChanges)]),
        connection.call(BUS_DRIVER, AddMatch, [`type='signal',sender='${SYSTEMD_NAME}'`]),
      ])
    );
    // Any client on the bus can send us a signal, so only those from systemd's unique name count.
    connection.onSignal = (message) => {
      if (message.sender === owner) this.onSignal(message);
      else if (message.sender === BUS_DRIVER.destination && isSignal(message, NameOwnerChanged)) {
        connection.close(new Error("systemd left the bus"));
      }
    };
  }

  async #reconnect(reason: Error): Promise<void> {
    log.info(`Lost the connection to systemd (${reason.message}); reconnecting`);
    const deadline = performance.now() + RECONNECT_DEADLINE_MS;
    await this.#backoff.wait();
    await this.#backoff.retry(() => this.connect(), (error) => {
      if (performance.now() > deadline) throw error;
    });
    log.info("Reconnected to systemd");
    this.onReconnect();
    for (const send of this.#held.splice(0)) send();
  }
}
