import type { ControllerConfig } from "../../../shared/config/mod.ts";
import { socketName } from "../../../shared/link/descriptors.ts";
import { tuneListeners } from "../../../shared/link/socket_options.ts";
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
  const name = socketName(descriptor);
  const onAccepted = name && "port" in name && tuneListeners(name.port, config.socket);
  const server = await listenWithNodeNet({ fd: descriptor }, tlsContext, queue);
  if (onAccepted) server.prependListener("connection", onAccepted);
  const kind = tlsContext ? "TLS connection" : "connection";
  log.info(`Waiting for ${kind} requests on configured socket unit...`);
}
