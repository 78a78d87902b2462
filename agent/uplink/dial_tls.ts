// Loaded only when TLS is configured.
import { connect } from "node:net";
import type { AgentConfig } from "../../shared/config/mod.ts";
import type { TcpAddress } from "../../shared/dbus/address.ts";
import type { Transport } from "../../shared/dbus/transport.ts";
import { tunePort } from "../../shared/link/socket_options.ts";
import type { Keyring } from "../../shared/tls/keyring.ts";

export interface TlsDialOptions {
  readonly config: AgentConfig;
  readonly keyring: Keyring;
  /** The name that was looked up, or the address if there was none. */
  readonly hostName: string;
  /** Ends the attempt while TCP is connecting. */
  readonly connecting: AbortSignal;
  /** Ends it during the handshake. */
  readonly signal: AbortSignal;
}

/** Connects, and proves each side to the other. */
export async function dialTls(
  { host, port }: TcpAddress,
  { config, keyring, hostName, connecting, signal }: TlsDialOptions,
): Promise<Transport> {
  const socket = connect({ host, port });
  const until = async <T>(limit: AbortSignal, work: Promise<T>): Promise<T> => {
    const aborted = Promise.withResolvers<never>();
    const abort = (): void => aborted.reject(limit.reason);
    limit.addEventListener("abort", abort);
    if (limit.aborted) abort();
    try {
      return await Promise.race([work, aborted.promise]);
    } catch (error) {
      socket.destroy();
      throw error;
    } finally {
      limit.removeEventListener("abort", abort);
    }
  };
  await until(
    connecting,
    new Promise((done, fail) => socket.on("connect", done).on("error", fail)),
  );
  tunePort(socket.localPort ?? 0, config.socket);
  return await until(signal, keyring.connect(socket, config.tlsServerName ?? hostName));
}
