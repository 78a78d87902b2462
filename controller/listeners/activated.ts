// Serves the socket that systemd passed in. Only `node:net` can listen on a descriptor, so this
// module is loaded only when there is one.
import { createServer, type Socket } from "node:net";
import type { ControllerConfig } from "../../shared/config/mod.ts";
import { NodeStream } from "../../shared/link/node_stream.ts";
import { tuneSocket } from "../../shared/link/socket_options.ts";
import { log } from "../../shared/log/mod.ts";
import { noteAcceptFailure } from "./accept_loop.ts";
import type { PeerIdentity, Reception } from "./arrival.ts";
import { peerLabel } from "./peer_labels.ts";
import { BACKLOG } from "./tcp.ts";

function identify(socket: Socket): PeerIdentity {
  if (socket.remoteAddress) return { ip: socket.remoteAddress };
  const descriptor = (socket as { _handle?: { fd?: number } })._handle?.fd;
  return { ip: "", selinuxLabel: descriptor === undefined ? undefined : peerLabel(descriptor) };
}

/** The socket and its file stay systemd's, so there is nothing to clean up. */
export async function listenActivated(
  descriptor: number,
  config: ControllerConfig,
  reception: Reception,
): Promise<void> {
  tuneSocket(descriptor, config.socket);
  const server = createServer((socket) => {
    reception.admit({ transport: new NodeStream(socket), peer: identify(socket) });
  });
  await new Promise<void>((resolve, reject) => {
    server.once("error", reject).listen({ fd: descriptor, backlog: BACKLOG }, resolve);
  });
  server.on("error", (error) => noteAcceptFailure(error, reception));
  log.info("Waiting for connection requests on configured socket unit...");
}
