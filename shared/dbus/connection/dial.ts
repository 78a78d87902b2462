import { setTimer } from "../../async/timers.ts";
import { DEFAULT_TIMEOUT_MS } from "../bus.ts";
import { type Address, parseAddress, splitAddresses } from "./address.ts";
import { Connection, type ConnectionOptions } from "./connection.ts";
import { authenticate, type ClientOptions } from "./sasl.ts";
import { closeQuietly, type Transport } from "./transport.ts";

/** Opens a plain stream. The signal aborts a TCP attempt; a Unix one ends at once anyway. */
export function openStream(address: Address, signal?: AbortSignal): Promise<Deno.Conn> {
  return address.transport === "unix"
    ? Deno.connect({ transport: "unix", path: address.path })
    : Deno.connect({ hostname: address.host, port: address.port, signal });
}

/** Authenticates over a stream, which is closed if that fails or `signal` aborts it. */
export async function handshake(
  transport: Transport,
  signal: AbortSignal,
  options?: ClientOptions,
): Promise<Uint8Array> {
  const close = (): void => closeQuietly(transport);
  signal.addEventListener("abort", close);
  try {
    signal.throwIfAborted();
    return await authenticate(transport, options);
  } catch (error) {
    close();
    throw signal.aborted ? signal.reason : error;
  } finally {
    signal.removeEventListener("abort", close);
  }
}

/** Connects to the first of `addresses` that works. @throws {Error} The last one's failure. */
export async function dial(addresses: string, options?: ConnectionOptions): Promise<Connection> {
  // dbus-broker disconnects a client that takes no descriptors when it has one to deliver, as it
  // has in each answer to GetConnectionCredentials.
  const descriptors = options?.viaBus;
  let failure: unknown;
  for (const text of splitAddresses(addresses)) {
    const deadline = new AbortController();
    const timer = setTimer(() => deadline.abort(new Error("No answer")), DEFAULT_TIMEOUT_MS);
    try {
      const stream = await openStream(parseAddress(text), deadline.signal);
      return new Connection(stream, {
        ...options,
        received: await handshake(stream, deadline.signal, { descriptors }),
      });
    } catch (error) {
      failure = error;
    } finally {
      timer.cancel();
    }
  }
  throw failure;
}
