import { type EventEmitter, once } from "node:events";
import process from "node:process";
import type { Duplex } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { MessageBus, sessionBus } from "dbus-next";
import { type Bus, type CallOptions, DEFAULT_TIMEOUT_MS } from "../../dbus/bus.ts";
import { callDeadline } from "../../dbus/call_deadline.ts";
import { type Address, parseAddress, splitAddresses } from "../../dbus/connection/address.ts";
import { Client } from "./client.ts";
import { addressesOf, connectError, reasonOf } from "./connect_error.ts";
import { DBusNextBus } from "./dbus_next_bus.ts";
import { socketOf, surviveUndecodableMessages } from "./dbus_next_socket.ts";
import { ConnectError } from "./errors.ts";

/** dbus-next's `MessageBus`. Naming that type would make every user's compiler read its types. */
export interface DBusNextConnection {
  readonly name: string | null;
  disconnect(): void;
}

export interface ConnectOptions extends CallOptions {
  /**
   * `system` (the default), `user`, a D-Bus address such as `unix:path=/run/bus`, or a dbus-next
   * bus, which stays connected when the client closes.
   */
  bus?: "system" | "user" | (string & Record<never, never>) | DBusNextConnection;
  /**
   * `[USER@]HOST[:PORT]`: use the `system` or `user` bus of that machine, through the `ssh`
   * program. The default is `BLUECHI_HOST`, and the empty string means this machine.
   */
  host?: string;
}

/** dbus-next knows no %-escapes, so the address is written again without them. */
function plainAddress(address: Address): string {
  const name = address.transport === "tcp" ? address.host : address.path;
  if (/[:,;]/.test(name)) throw new Error("dbus-next cannot use a name that holds : , or ;");
  if (address.transport === "tcp") return `tcp:host=${name},port=${address.port}`;
  return name.startsWith("\0") ? `unix:abstract=${name.slice(1)}` : `unix:path=${name}`;
}

/** Waits until the bus has given the connection its name. */
async function socketWhenReady(bus: MessageBus, options: CallOptions): Promise<Duplex> {
  const done = new AbortController();
  const { signal } = done;
  const hangUp = async (): Promise<never> => {
    // dbus-next makes its socket a moment after the bus object.
    await setImmediate();
    await once(socketOf(bus) ?? bus, "close", { signal });
    throw new Error("it closed the connection");
  };
  try {
    if (bus.name === null) {
      await callDeadline(Promise.race([once(bus, "connect", { signal }), hangUp()]), options);
    }
    return socketOf(bus) as Duplex;
  } finally {
    done.abort();
  }
}

async function open(address: string, options: CallOptions): Promise<Bus> {
  const busAddress = plainAddress(parseAddress(address));
  const bus = sessionBus({ busAddress, authMethods: ["EXTERNAL", "ANONYMOUS"] });
  // An error that ends the connection also closes the socket. The others concern one message.
  (bus as EventEmitter).on("error", () => {});
  try {
    const socket = await socketWhenReady(bus, options);
    surviveUndecodableMessages(socket);
    return new DBusNextBus(bus, socket, { owned: true });
  } catch (error) {
    socketOf(bus)?.destroy();
    throw error;
  }
}

/** Opens the first of the alternatives that works. */
async function openAny(addresses: string, options: CallOptions): Promise<Bus> {
  let failure: unknown;
  for (const address of splitAddresses(addresses)) {
    options.signal?.throwIfAborted();
    try {
      return await open(address, options);
    } catch (error) {
      failure = error;
    }
  }
  throw failure;
}

async function borrow(bus: DBusNextConnection, options: CallOptions): Promise<Bus> {
  if (!(bus instanceof MessageBus)) {
    throw new Error("it must come from the copy of @jellybrick/dbus-next that this library uses");
  }
  return new DBusNextBus(bus, await socketWhenReady(bus, options), { owned: false });
}

/** A program on Deno may be allowed only the variables that it has always needed. */
function hostFromEnvironment(): string | undefined {
  const variable = "BLUECHI_HOST";
  const permission = globalThis.Deno?.permissions.querySync({ name: "env", variable });
  return (permission?.state ?? "granted") === "granted" ? process.env[variable] : undefined;
}

/** Opens a connection to a bus. @throws {ConnectError} Naming the address and the cause. */
export async function connectBus(
  { bus = "system", host, timeout = DEFAULT_TIMEOUT_MS, signal }: ConnectOptions = {},
): Promise<Bus> {
  const isNamed = bus === "system" || bus === "user";
  host ??= isNamed ? hostFromEnvironment() : "";
  if (host) {
    if (!isNamed) throw new ConnectError("With a host, the bus must be 'system' or 'user'");
    const { connectThroughSsh } = await import("./ssh_tunnel.ts");
    const options = { bus: bus as "system" | "user", timeout, signal };
    return connectThroughSsh(host, options, (address) => open(address, options));
  }

  let addresses: string | undefined;
  try {
    if (typeof bus !== "string") return await borrow(bus, { timeout, signal });
    addresses = addressesOf(bus, { get: (name) => process.env[name] });
    return await openAny(addresses, { timeout, signal });
  } catch (cause) {
    signal?.throwIfAborted();
    if (typeof bus === "string") throw connectError(bus, addresses, cause);
    throw new ConnectError(`Cannot connect to the given bus: ${reasonOf(cause)}`, { cause });
  }
}

/**
 * Connects to a fleet through the bus that its controller is on.
 *
 * ```ts
 * await using client = await connect();
 * console.log(await client.node("pump").startUnit("flow.service"));
 * ```
 * @throws {ConnectError} If the bus cannot be reached. The controller need not be running yet.
 */
export async function connect(options?: ConnectOptions): Promise<Client> {
  return new Client(await connectBus(options));
}
