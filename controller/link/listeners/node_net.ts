// Only `node:net` can listen on a descriptor that systemd passed, or carry mutual TLS. It is slow
// to load, so this module is loaded only for those two.
import {
  type AddressInfo,
  createServer,
  type ListenOptions,
  type Server,
  type Socket,
} from "node:net";
import type { ControllerConfig } from "../../../shared/config/mod.ts";
import { NodeStream } from "../../../shared/link/node_stream.ts";
import { queuedConnections, tunePort, tuneSocket } from "../../../shared/link/socket_options.ts";
import type { TlsContext } from "../../../shared/link/tls/tls_context.ts";
import { log } from "../../../shared/log/mod.ts";
import type { PeerIdentity } from "../../fleet/fleet_node.ts";
import {
  type AcceptedConnection,
  type ConnectionQueue,
  plainConnection,
} from "../accepted_connection.ts";
import { noteAcceptFailure } from "./accept_loop.ts";
import { peerLabel } from "./peer_labels.ts";
import { BACKLOG, bindTcp } from "./tcp.ts";

function identify(socket: Socket): PeerIdentity {
  if (socket.remoteAddress) return { ip: socket.remoteAddress };
  const descriptor = (socket as { _handle?: { fd?: number } })._handle?.fd;
  return { ip: "", selinuxLabel: descriptor === undefined ? undefined : peerLabel(descriptor) };
}

function toAccepted(socket: Socket, tlsContext: TlsContext | undefined): AcceptedConnection {
  if (tlsContext === undefined) return plainConnection(new NodeStream(socket), identify(socket));
  const ip = socket.remoteAddress ?? "an unknown address";
  return {
    ip,
    isTls: true,
    open: () =>
      tlsContext.accept(socket).then(([transport, verified]) => [transport, { ip, verified }]),
    close: () => void socket.destroy(),
  };
}

async function listen(
  place: ListenOptions | { fd: number },
  tlsContext: TlsContext | undefined,
  queue: ConnectionQueue,
): Promise<Server> {
  // A TLS handshake may have to wait for its turn, and its first bytes must stay in the kernel.
  const options = { pauseOnConnect: tlsContext !== undefined };
  const server = createServer(options, (socket) => queue.admit(toAccepted(socket, tlsContext)));
  await new Promise<void>((resolve, reject) => {
    server.once("error", reject).listen({ ...place, backlog: BACKLOG }, resolve);
  });
  return server.on("error", (error) => noteAcceptFailure(error, queue));
}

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
  const server = await listen({ fd: descriptor }, tlsContext, queue);
  server.prependListener("connection", () => {
    if (--early === 0) tunePort((server.address() as AddressInfo).port, config.socket);
  });
  const kind = tlsContext ? "TLS connection" : "connection";
  log.info(`Waiting for ${kind} requests on configured socket unit...`);
}

/** @throws {UserError} */
export async function listenTls(
  port: number,
  config: ControllerConfig,
  tlsContext: TlsContext,
  queue: ConnectionQueue,
): Promise<Disposable> {
  const servers = await bindTcp(port, config, (host) => listen({ host, port }, tlsContext, queue));
  tunePort(port, config.socket);
  log.info(`Waiting for TLS connection requests on port ${port}...`);
  return { [Symbol.dispose]: () => servers.forEach((server) => server.close()) };
}
