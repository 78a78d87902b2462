import type { ControllerConfig } from "../../shared/config/mod.ts";
import { tunePort } from "../../shared/link/socket_options.ts";
import { log } from "../../shared/log/mod.ts";
import { messageOf, UserError } from "../../shared/user_error.ts";
import { acceptFrom } from "./accept_loop.ts";
import type { Reception } from "./arrival.ts";

/** A whole fleet knocks at once after a restart. The kernel caps this at `somaxconn`. */
export const BACKLOG = 16_384;

function bind(port: number, hostname: string | undefined): Deno.TcpListener {
  const options = { port, tcpBacklog: BACKLOG };
  try {
    return Deno.listen({ ...options, hostname: hostname ?? "::" });
  } catch (error) {
    const mayLackIpv6 = hostname === undefined && !(error instanceof Deno.errors.AddrInUse);
    if (!mayLackIpv6) throw error;
    return Deno.listen({ ...options, hostname: "0.0.0.0" });
  }
}

/** Listens on IPv6 and IPv4 together, or on the one address configured. @throws {UserError} */
export function listenTcp(config: ControllerConfig, reception: Reception): Disposable {
  let listener: Deno.TcpListener;
  try {
    listener = bind(config.controllerPort, config.listenAddress);
  } catch (error) {
    throw new UserError(
      `Failed to create TCP socket: ${messageOf(error)}. Free port ${config.controllerPort}, ` +
        "or change ControllerPort or ListenAddress",
    );
  }
  tunePort(listener.addr.port, config.socket);
  log.info(`Waiting for connection requests on port ${listener.addr.port}...`);
  return acceptFrom(listener, ({ remoteAddr }) => ({ ip: remoteAddr.hostname }), reception);
}
