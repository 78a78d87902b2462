// Only `node:net` can listen on a descriptor that systemd passed, carry mutual TLS, or show the
// descriptor of a Unix connection. It is slow to load, so it is loaded only for those three.
import type { ListenOptions, Server, Socket } from "node:net";
import { socketOption, textOf } from "../../../shared/link/descriptors.ts";
import { NodeStream } from "../../../shared/link/node_stream.ts";
import type { TlsContext } from "../../../shared/link/tls/tls_context.ts";
import type { PeerIdentity } from "../../fleet/fleet_node.ts";
import {
  type AcceptedConnection,
  type ConnectionQueue,
  plainConnection,
} from "../accepted_connection.ts";
import { noteAcceptFailure } from "./accept_loop.ts";
import { BACKLOG } from "./tcp.ts";

const SO_PEERSEC = 31;

function identify(socket: Socket): PeerIdentity {
  if (socket.remoteAddress) return { ip: socket.remoteAddress, port: socket.remotePort };
  const descriptor = (socket as { _handle?: { fd?: number } })._handle?.fd;
  const label = descriptor === undefined ? undefined : socketOption(descriptor, SO_PEERSEC);
  return { ip: "", selinuxLabel: label && textOf(label) };
}

function toAccepted(socket: Socket, tlsContext: TlsContext | undefined): AcceptedConnection {
  if (tlsContext === undefined) return plainConnection(new NodeStream(socket), identify(socket));
  const [ip, port] = [socket.remoteAddress ?? "an unknown address", socket.remotePort];
  return {
    ip,
    isTls: true,
    open: () =>
      tlsContext.accept(socket).then((
        [transport, verified],
      ) => [transport, { ip, port, verified, wantsCertificate: verified === undefined }]),
    close: () => void socket.destroy(),
  };
}

export async function listenWithNodeNet(
  place: ListenOptions | { fd: number },
  tlsContext: TlsContext | undefined,
  queue: ConnectionQueue,
): Promise<Server> {
  const { createServer } = await import("node:net");
  // A TLS handshake may have to wait for its turn, and its first bytes must stay in the kernel.
  const options = { pauseOnConnect: tlsContext !== undefined };
  const server = createServer(options, (socket) => queue.admit(toAccepted(socket, tlsContext)));
  await new Promise<void>((resolve, reject) => {
    server.once("error", reject).listen({ ...place, backlog: BACKLOG }, resolve);
  });
  return server.on("error", (error) => noteAcceptFailure(error, queue));
}
