import type { ControllerConfig } from "../../../shared/config/mod.ts";
import { tuneListeners } from "../../../shared/link/socket_options.ts";
import type { TlsContext } from "../../../shared/link/tls/tls_context.ts";
import { log } from "../../../shared/log/mod.ts";
import type { ConnectionQueue } from "../accepted_connection.ts";
import { listenWithNodeNet } from "./net_server.ts";
import { bindTcp } from "./tcp.ts";

/** @throws {UserError} */
export async function listenTls(
  port: number,
  config: ControllerConfig,
  tlsContext: TlsContext,
  queue: ConnectionQueue,
): Promise<Disposable> {
  const servers = await bindTcp(
    port,
    config,
    (host) => listenWithNodeNet({ host, port }, tlsContext, queue),
  );
  const onAccepted = tuneListeners(port, config.socket);
  for (const server of servers) server.prependListener("connection", onAccepted);
  log.info(`Waiting for TLS connection requests on port ${port}...`);
  return { [Symbol.dispose]: () => servers.forEach((server) => server.close()) };
}
