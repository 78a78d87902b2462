import type { AddressInfo } from "node:net";
import type { ControllerConfig } from "../../../shared/config/mod.ts";
import { queuedConnections, tunePort, tuneSocket } from "../../../shared/link/socket_options.ts";
import type { TlsContext } from "../../../shared/link/tls/tls_context.ts";
import { log } from "../../../shared/log/mod.ts";
import type { ConnectionQueue } from "../accepted_connection.ts";
import { listenWithNodeNet } from "./net_server.ts";

/** The socket and its file stay systemd's, so there is nothing to clean up. */
export async function listenActivated(
  descriptor: number,
  config: ControllerConfig,
  tlsContext: TlsContext | undefined,
  queue: ConnectionQueue,
): Promise<void> {
  tuneSocket(descriptor, config.socket);
  // Connections that were queued before now did not inherit those options. They get them once the
  // last of them has been accepted.
  let early = queuedConnections(descriptor);
  const server = await listenWithNodeNet({ fd: descriptor }, tlsContext, queue);
  server.prependListener("connection", () => {
    if (--early === 0) tunePort((server.address() as AddressInfo).port, config.socket);
  });
  const kind = tlsContext ? "TLS connection" : "connection";
  log.info(`Waiting for ${kind} requests on configured socket unit...`);
}
