import type { AgentConfig } from "../../shared/config/mod.ts";
import { type Address, parseAddress, type TcpAddress } from "../../shared/dbus/address.ts";
import { Connection } from "../../shared/dbus/connection.ts";
import { handshake, openStream } from "../../shared/dbus/dial.ts";
import type { Transport } from "../../shared/dbus/transport.ts";
import { LINK_LIMITS } from "../../shared/link/limits.ts";
import { tunePort } from "../../shared/link/socket_options.ts";
import type { Keyring } from "../../shared/tls/keyring.ts";
import { type Endpoint, tcpAddressText } from "./endpoints.ts";

/** The kernel repeats an unanswered SYN ever more rarely, so a fresh attempt is quicker. */
const CONNECT_TIMEOUT_MS = 2500;

const IP_LITERAL = /^[\d.]+$|:/;

export interface DialOptions {
  readonly config: AgentConfig;
  readonly keyring: Keyring | undefined;
  readonly signal: AbortSignal;
  /** Told the address as `ControllerAddress` shows it, and the lookup if there was one. */
  onResolved(shown: string, translation?: [host: string, ip: string]): void;
}

/** Looks the host up afresh, as the system does. `node:dns` is loaded only for a name. */
async function addressesOf({ host, family }: TcpAddress): Promise<string[]> {
  if (IP_LITERAL.test(host)) return [host];
  const { lookup } = await import("node:dns/promises");
  try {
    return (await lookup(host, { all: true, family })).map(({ address }) => address);
  } catch {
    throw new Error(`Cannot resolve the host name '${host}'`);
  }
}

async function connectTcp(
  address: TcpAddress,
  hostName: string,
  { config, keyring, signal }: DialOptions,
): Promise<Transport> {
  const timeout = AbortSignal.timeout(CONNECT_TIMEOUT_MS);
  const connecting = AbortSignal.any([signal, timeout]);
  try {
    if (keyring !== undefined) {
      const serverName = config.tlsServerName ?? hostName;
      return await keyring.dial(address, { serverName, socket: config.socket, connecting, signal });
    }
    const stream = await openStream(address, connecting);
    tunePort((stream.localAddr as Deno.NetAddr).port, config.socket);
    return stream;
  } catch (error) {
    throw timeout.aborted && error instanceof DOMException ? new Error("No answer") : error;
  }
}

async function connectUnix(address: Address): Promise<Transport> {
  try {
    return await openStream(address);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotCapable)) throw error;
    throw new Error(
      "Outside the sandbox: use a socket under /run, /var or /tmp, or set it and restart the agent",
    );
  }
}

async function open(
  endpoint: Endpoint,
  address: Address,
  options: DialOptions,
): Promise<Transport> {
  if (address.transport === "unix") return await connectUnix(address);
  const ips = await addressesOf(address);
  const report = (ip: string): void => {
    const shown = endpoint.showsResolved ? tcpAddressText(ip, address.port) : endpoint.address;
    options.onResolved(shown, ip === address.host ? undefined : [address.host, ip]);
  };
  let failure: unknown;
  for (const ip of ips) {
    options.signal.throwIfAborted();
    if (ip === ips[0]) report(ip);
    try {
      const stream = await connectTcp({ ...address, host: ip }, address.host, options);
      if (ip !== ips[0]) report(ip);
      return stream;
    } catch (error) {
      failure ??= error;
    }
  }
  throw failure;
}

/** Opens and authenticates a link, which `adopt` gets before anything is read from it. */
export async function dialController<T>(
  endpoint: Endpoint,
  options: DialOptions,
  adopt: (connection: Connection) => T,
): Promise<T> {
  const stream = await open(endpoint, parseAddress(endpoint.address), options);
  const received = await handshake(stream, options.signal);
  // Bodies are checked because they are relayed to systemd, which hangs up on a malformed one.
  return adopt(new Connection(stream, { received, limits: LINK_LIMITS, checkBodies: true }));
}
