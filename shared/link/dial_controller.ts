import { type Address, parseAddress, type TcpAddress } from "../dbus/connection/address.ts";
import { Connection } from "../dbus/connection/connection.ts";
import { handshake, openStream } from "../dbus/connection/dial.ts";
import type { Transport } from "../dbus/connection/transport.ts";
import { type Endpoint, tcpAddressText } from "./endpoints.ts";
import { NoAnswerError, ResolveError } from "./errors.ts";
import { firstToConnect } from "./first_to_connect.ts";
import { LINK_LIMITS } from "./limits.ts";
import type { TlsContext, VerifiedPeer } from "./tls/tls_context.ts";

/** The kernel repeats an unanswered SYN ever more rarely, so a fresh attempt is quicker. */
const CONNECT_TIMEOUT_MS = 2500;

const IP_LITERAL = /^[\d.]+$|:/;

export interface DialOptions {
  readonly tlsContext: Pick<TlsContext, "dial"> | undefined;
  /** The name in the controller's certificate, if it is not the host that is dialled. */
  readonly serverName: string | undefined;
  readonly signal: AbortSignal;
  /** Called once the socket has connected. For TCP it gets the local port, to set options. */
  onConnected(port?: number): void;
  /** Gets what the controller has proved in a TLS handshake. */
  onVerified?(controller: VerifiedPeer): void;
  /** Gets the address as `ControllerAddress` shows it, and the lookup if there was one. */
  onResolved?(shown: string, translation?: [host: string, ip: string]): void;
}

/** Resolves the host each time, as the system does. `node:dns` is loaded only for a name. */
async function addressesOf({ host, family }: TcpAddress): Promise<string[]> {
  if (IP_LITERAL.test(host)) return [host];
  const { lookup } = await import("node:dns/promises");
  try {
    // By default Deno would sort them, and in doing so reverse those of IPv4.
    const found = await lookup(host, { all: true, family, order: "verbatim" });
    return found.map(({ address }) => address);
  } catch {
    throw new ResolveError(`Cannot resolve the host name '${host}'`);
  }
}

async function connectTcp(
  address: TcpAddress,
  hostName: string,
  { tlsContext, signal, onConnected, onVerified, serverName = hostName }: DialOptions,
): Promise<Transport> {
  const timeout = AbortSignal.timeout(CONNECT_TIMEOUT_MS);
  const connecting = AbortSignal.any([signal, timeout]);
  try {
    if (tlsContext !== undefined) {
      const options = { serverName, onConnected, connecting, signal };
      const [stream, controller] = await tlsContext.dial(address, options);
      onVerified?.(controller);
      return stream;
    }
    const stream = await openStream(address, connecting);
    onConnected((stream.localAddr as Deno.NetAddr).port);
    return stream;
  } catch (error) {
    if ((error as { code?: string }).code === "EACCES") {
      const remedy = `Under SELinux, give port ${address.port} the type bluechi_agent_port_t`;
      throw new Deno.errors.PermissionDenied(`Permission denied. ${remedy}`);
    }
    throw timeout.aborted && error instanceof DOMException ? new NoAnswerError("No answer") : error;
  }
}

async function connectUnix(address: Address): Promise<Transport> {
  try {
    return await openStream(address);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotCapable)) throw error;
    throw new Error(
      "The socket is outside the sandbox: use one under /run, /var or /tmp, or set ControllerAddress and restart the agent",
    );
  }
}

async function open(
  endpoint: Endpoint,
  address: Address,
  options: DialOptions,
): Promise<Transport> {
  if (address.transport === "unix") {
    const stream = await connectUnix(address);
    options.onConnected();
    return stream;
  }
  const ips = await addressesOf(address);
  const report = (ip: string): void => {
    const shown = endpoint.showsResolved ? tcpAddressText(ip, address.port) : endpoint.address;
    options.onResolved?.(shown, ip === address.host ? undefined : [address.host, ip]);
  };
  report(ips[0]);
  const [stream, ip] = await firstToConnect(
    ips,
    (host, signal) => connectTcp({ ...address, host }, address.host, { ...options, signal }),
    options.signal,
  );
  if (ip !== ips[0]) report(ip);
  return stream;
}

/** Opens and authenticates a connection. `adopt` gets it before any message is read from it. */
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
