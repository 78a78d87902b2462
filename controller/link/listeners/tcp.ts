import type { ControllerConfig } from "../../../shared/config/mod.ts";
import { isIpv6Only, tuneListeners } from "../../../shared/link/socket_options.ts";
import { log } from "../../../shared/log/mod.ts";
import { messageOf, UserError } from "../../../shared/text/errors.ts";
import type { PeerIdentity } from "../../fleet/fleet_node.ts";
import type { ConnectionQueue } from "../accepted_connection.ts";
import { acceptFrom } from "./accept_loop.ts";

/** All agents connect at once after a restart. The kernel caps this at `somaxconn`. */
export const BACKLOG = 16_384;

/** Binds IPv6 and IPv4 together, or the one address configured. @throws {UserError} */
export async function bindTcp<Listener>(
  port: number,
  { listenAddress, tlsPort }: ControllerConfig,
  bind: (hostname: string) => Listener | Promise<Listener>,
): Promise<Listener[]> {
  let failure: unknown;
  for (const hostname of listenAddress === undefined ? ["::", "0.0.0.0"] : [listenAddress]) {
    try {
      const listener = await bind(hostname);
      // Deno cannot overrule net.ipv6.bindv6only, so IPv4 then gets a listener of its own.
      const lacksIpv4 = listenAddress === undefined && isIpv6Only(port);
      return lacksIpv4 ? [listener, await bind("0.0.0.0")] : [listener];
    } catch (error) {
      failure = error;
      // Any other failure may only mean that there is no IPv6.
      if ((error as { code?: string }).code === "EADDRINUSE") break;
    }
  }
  const remedy = (failure as { code?: string }).code === "EACCES"
    ? `Run as root and, under SELinux, give port ${port} the type bluechi_port_t`
    : `Free port ${port}`;
  throw new UserError(
    `Failed to create TCP socket: ${messageOf(failure)}. ${remedy}, ` +
      `or change ${port === tlsPort ? "TLSPort" : "ControllerPort"} or ListenAddress`,
  );
}

/** Listens for plain text. @throws {UserError} */
export async function listenTcp(
  config: ControllerConfig,
  queue: ConnectionQueue,
): Promise<Disposable> {
  const port = config.controllerPort;
  const listeners = await bindTcp(port, config, (hostname) => {
    return Deno.listen({ hostname, port, tcpBacklog: BACKLOG });
  });
  const onAccepted = tuneListeners(listeners[0].addr.port, config.socket);
  log.info(`Waiting for connection requests on port ${listeners[0].addr.port}...`);
  const open = new DisposableStack();
  const identify = ({ remoteAddr }: Deno.TcpConn): PeerIdentity => {
    onAccepted();
    return { ip: remoteAddr.hostname, port: remoteAddr.port };
  };
  for (const listener of listeners) open.use(acceptFrom(listener, identify, queue));
  return open;
}
