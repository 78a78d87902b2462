import process from "node:process";
import { type MessageBus, sessionBus } from "dbus-next";
import { type Bus, type CallOptions, DEFAULT_TIMEOUT_MS } from "../../dbus/bus.ts";
import { TimeoutError } from "../../dbus/errors.ts";
import { messageOf } from "../../user_error.ts";
import { Client } from "./client.ts";
import { DBusNextBus } from "./dbus_next_bus.ts";
import { deadline } from "./deadline.ts";
import { ConnectError } from "./errors.ts";

export interface ConnectOptions extends CallOptions {
  /**
   * `system` (the default), `user`, a D-Bus address such as `unix:path=/run/bus`, or a dbus-next
   * bus, which stays connected when the client closes.
   */
  bus?: "system" | "user" | (string & Record<never, never>) | MessageBus;
}

const REASONS: Record<string, string> = {
  ENOENT: "there is no such socket; is D-Bus running?",
  ECONNREFUSED: "nothing listens there; is D-Bus running?",
  EACCES: "this user may not open the socket",
};

function addressOf(bus: string): string {
  const { env } = process;
  if (bus === "system") {
    return env.DBUS_SYSTEM_BUS_ADDRESS || "unix:path=/run/dbus/system_bus_socket";
  }
  if (bus !== "user") return bus;
  if (env.DBUS_SESSION_BUS_ADDRESS) return env.DBUS_SESSION_BUS_ADDRESS;
  if (env.XDG_RUNTIME_DIR) return `unix:path=${env.XDG_RUNTIME_DIR}/bus`;
  throw new ConnectError(
    "Cannot find the user bus: set DBUS_SESSION_BUS_ADDRESS or XDG_RUNTIME_DIR",
  );
}

async function open(address: string, options: CallOptions): Promise<Bus> {
  // dbus-next would start a program for `unixexec:`, and does not undo %-escapes.
  if (!/^(unix|tcp):/.test(address)) throw new Error("expected unix:path=… or tcp:host=…,port=…");
  const next = sessionBus({
    busAddress: decodeURIComponent(address),
    authMethods: ["EXTERNAL", "ANONYMOUS"],
  });
  const bus = new DBusNextBus(next, { owned: true });
  const ready = new Promise<void>((resolve, reject) => {
    next.once("connect", resolve);
    bus.closed.then(reject);
  });
  try {
    await deadline(ready, options);
    return bus;
  } catch (error) {
    bus.close();
    throw error;
  }
}

/** Opens a connection to a bus. @throws {ConnectError} Naming the address and the cause. */
export async function connectBus(
  { bus = "system", timeout = DEFAULT_TIMEOUT_MS, signal }: ConnectOptions = {},
): Promise<Bus> {
  if (typeof bus !== "string") return new DBusNextBus(bus, { owned: false });
  const addresses = addressOf(bus);
  let cause: unknown = new Error("the address is empty");
  for (const address of addresses.split(";").filter((address) => address !== "")) {
    signal?.throwIfAborted();
    try {
      return await open(address, { timeout, signal });
    } catch (error) {
      cause = error;
    }
  }
  signal?.throwIfAborted();
  const reason = cause instanceof TimeoutError
    ? "it does not answer"
    : REASONS[(cause as { code?: string }).code ?? ""] ?? messageOf(cause);
  const which = addresses === bus ? "bus" : `${bus} bus`;
  throw new ConnectError(`Cannot connect to the ${which} at ${addresses}: ${reason}`, { cause });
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
