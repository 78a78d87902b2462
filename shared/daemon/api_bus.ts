import { Backoff } from "../async/backoff.ts";
import { delay } from "../async/delay.ts";
import type { Target } from "../dbus/bus.ts";
import { decodeBody, type Payload } from "../dbus/codec/body.ts";
import type { Message } from "../dbus/codec/message.ts";
import { systemBusAddress, userBusAddress } from "../dbus/connection/address.ts";
import type { Connection, Limits } from "../dbus/connection/connection.ts";
import { dial } from "../dbus/connection/dial.ts";
import { ClosedError, DBusError, ErrorName, hasErrorName } from "../dbus/errors.ts";
import type { Method, Property, Signal } from "../dbus/interface.ts";
import type { Call } from "../dbus/server/call.ts";
import { ObjectTree } from "../dbus/server/object_tree.ts";
import { isSignal, matchRule } from "../dbus/signals.ts";
import { BUS_DRIVER, BusDriver, Properties } from "../dbus/standard.ts";
import type { Value } from "../dbus/values.ts";
import { RateLimitedLog } from "../log/rate_limit.ts";
import { messageOf, UserError } from "../text/errors.ts";
import { accountOf, type Caller, refusalOf } from "./access.ts";
import { audit, auditRefusal, type AuditSubject } from "./audit.ts";
import { Callers } from "./callers.ts";
import { clientLag } from "./client_lag.ts";
import { OutageError } from "./outage_error.ts";
import { Quota } from "./quota.ts";
import { UnreadReplies } from "./unread_replies.ts";

const MIB = 1024 * 1024;

/**
 * dbus-daemon disconnects the sender of a message over 32 MiB, counting header fields that it adds.
 */
export const BUS_LIMITS: Limits = {
  messageBytes: 32 * MIB - 4096,
  backlogBytes: 128 * MIB,
  pendingCalls: 65_536,
};

/** Past this backlog, whoever adds to it is made to wait. */
const THROTTLE_BYTES = 256 * 1024;

const MAX_VIEWER_CALLS = 1024;
const BYTES_PER_CALL = 4096;

const REPLACE_EXISTING = 2;
const DO_NOT_QUEUE = 4;
const PRIMARY_OWNER = 1;

const { Hello, AddMatch, RequestName } = BusDriver.methods;
const { NameOwnerChanged } = BusDriver.signals;
const OWNER_CHANGES = matchRule(NameOwnerChanged, { sender: BUS_DRIVER.destination });

/** An exported object can say what its calls act on. */
export interface Audited {
  readonly auditSubject?: AuditSubject;
}

/**
 * A daemon's name and objects on the system or user bus. It checks and audits each call, and comes
 * back by itself when the bus restarts.
 */
export class ApiBus {
  readonly objects = new ObjectTree();
  readonly #callers = new Callers();
  readonly #unread = new UnreadReplies(this);
  readonly #viewerCalls = new Quota(MAX_VIEWER_CALLS, "unanswered calls, each of up to 4 KiB");
  readonly #backoff = new Backoff(10, 500);
  readonly #outageLog = new RateLimitedLog(20, 60_000);
  readonly #name: string;
  readonly #user: boolean;
  /** Remembered, since a sandboxed daemon cannot read its environment. */
  #address: string | undefined;
  #connection: Connection | undefined;

  constructor(name: string, user: boolean) {
    this.#name = name;
    this.#user = user;
  }

  /** Takes the name. @throws {UserError} If there is no bus, or it refuses. */
  async connect(): Promise<void> {
    const address = this.#address ??= this.#user ? userBusAddress() : systemBusAddress();
    const connection = await dial(address, { limits: BUS_LIMITS, viaBus: true }).catch((error) => {
      throw new OutageError(
        `Cannot reach the bus at ${address}: ${messageOf(error)}. Is it running?`,
      );
    });
    const dispatch = (call: Message): void => this.#dispatch(connection, call);
    connection.onCall = (call) => this.#callers.identify(connection, call, dispatch);
    connection.onSignal = (message) => this.#noteOwnerChange(connection, message);
    connection.onReply = (destination, length) => {
      const caller = this.#callers.get(destination);
      return caller && this.#unread.count(caller, length);
    };
    this.#connection = connection;
    try {
      await this.#claimName(connection);
    } catch (error) {
      connection.close();
      throw error;
    }
    connection.onClose = (reason) => this.#reconnect(reason);
  }

  /** Answers the open calls, sends what is queued, and leaves for good. */
  async close(): Promise<void> {
    if (this.#connection === undefined) return;
    this.#connection.onClose = () => {};
    // A handler that is about to give a more exact error gets to do so first.
    await delay(0);
    this.objects.failOpenCalls(new DBusError(ErrorName.NoReply, "The daemon is stopping"));
    await this.#connection.drained();
    this.#connection.close();
  }

  callerOf(call: Call): Caller {
    // A call is dispatched only once its sender is known.
    return this.#callers.get(call.message.sender) as Caller;
  }

  /** Runs `onGone` when a client leaves, unless the returned function is called first. */
  whenGone(name: string, onGone: () => void): () => void {
    return this.#callers.whenGone(name, onGone);
  }

  /** Calls another service on the bus. @throws {DBusError} */
  call<In extends unknown[], Out extends unknown[]>(
    target: Target,
    method: Method<In, Out>,
    args: In,
    timeout: number,
  ): Promise<Out> {
    return this.#connection?.call<unknown[], Out>(target, method, args, { timeout }) ??
      Promise.reject(new ClosedError());
  }

  emit<Values extends unknown[]>(
    origin: Target,
    signal: Signal<Values>,
    args: NoInfer<Payload<Values>>,
  ): void {
    this.#connection?.emit(origin, signal, args);
  }

  emitChange<T extends Value>(path: string, property: Property<T>, value: NoInfer<T>): void {
    const changed = new Map([[property.name, { signature: property.signature, value }]]);
    this.emit({ path }, Properties.signals.PropertiesChanged, [property.interface, changed, []]);
  }

  /** Bytes that the bus has not taken from us yet. */
  get backlog(): number {
    return this.#connection?.backlog ?? 0;
  }

  /** How far a client is behind with its reading. 1 is the most that is allowed. */
  lagOf(client: string): Promise<number> {
    return this.#connection ? clientLag(this.#connection, client) : Promise.resolve(0);
  }

  /** Holds back a source of signals for as long as the bus cannot keep up. */
  throttle(source: Connection): void {
    const bus = this.#connection;
    if (bus !== undefined && bus.backlog > THROTTLE_BYTES) source.pauseUntil(bus.drained());
  }

  #dispatch(connection: Connection, message: Message): void {
    const caller = this.#callers.get(message.sender) as Caller;
    if (!this.#unread.mustWait(caller)) {
      return this.objects.dispatch(connection, message, this.#guard);
    }
    const kept = message.copy();
    this.#unread.hold(caller, kept.bytes.length, (refusal) => {
      this.objects.dispatch(
        connection,
        kept,
        (call, self) => this.#guard(call, self, refusal && [caller, refusal]),
      );
    });
  }

  /** @param refused For a call that has been refused already. Its caller may have left since. */
  readonly #guard = (call: Call, self: unknown, refused?: [Caller, DBusError]): void => {
    const caller = refused?.[0] ?? this.callerOf(call);
    const refusal = refused?.[1] ?? refusalOf(caller, call.method);
    if (refusal === undefined && call.method.viewerAllowed) return this.#chargeViewer(call, caller);
    if (refusal === undefined && call.method.unaudited) return;
    const subject = (self as Audited | undefined)?.auditSubject ?? {};
    if (refusal === undefined) return audit(call, caller, subject);
    auditRefusal(call, caller, subject, refusal);
    throw refusal;
  };

  /** Viewers share each link with operators, and must not be able to fill it. */
  #chargeViewer(call: Call, caller: Caller): void {
    if (caller.role === "operator") return;
    const account = accountOf(caller);
    const weight = 1 + Math.floor(call.message.bytes.length / BYTES_PER_CALL);
    this.#viewerCalls.take(account, weight);
    call.onAnswer = () => this.#viewerCalls.give(account, weight);
  }

  async #claimName(connection: Connection): Promise<void> {
    const failure = `Failed to acquire service name on api dbus`;
    const [, , [result]] = await Promise.all([
      connection.call(BUS_DRIVER, Hello, []),
      connection.call(BUS_DRIVER, AddMatch, [OWNER_CHANGES]),
      connection.call(BUS_DRIVER, RequestName, [this.#name, REPLACE_EXISTING | DO_NOT_QUEUE]),
    ]).catch((error) => {
      if (!hasErrorName(error, ErrorName.AccessDenied)) throw error;
      throw new UserError(
        `${failure}: the bus does not let this user own ${this.#name}. ` +
          "Run as root, after `bluechi install` has put the bus policy in place",
      );
    });
    if (result === PRIMARY_OWNER) return;
    throw new UserError(
      `${failure}: File exists. Another process owns ${this.#name}: stop it first`,
    );
  }

  #noteOwnerChange(connection: Connection, message: Message): void {
    if (message.sender !== BUS_DRIVER.destination || !isSignal(message, NameOwnerChanged)) return;
    const [name, , owner] = decodeBody(message, NameOwnerChanged.args);
    if (owner === "") this.#callers.forget(name);
    else if (owner === name) this.#callers.arrived(connection, name);
  }

  async #reconnect(reason: Error): Promise<void> {
    this.#outageLog.warn(`Lost the bus (${reason.message}); reconnecting`);
    this.#callers.forgetAll();
    let lastFailure = "";
    await this.#backoff.wait();
    await this.#backoff.retry(() => this.connect(), (error) => {
      if (messageOf(error) !== lastFailure) this.#outageLog.warn(lastFailure = messageOf(error));
    });
    this.#outageLog.info("Back on the bus");
  }
}
