import type { ControllerConfig } from "../../../shared/config/mod.ts";
import { type SocketName, socketName } from "../../../shared/link/descriptors.ts";
import { tunePort } from "../../../shared/link/socket_options.ts";
import { reloadTlsContext } from "../../../shared/link/tls/reload.ts";
import type { TlsContext } from "../../../shared/link/tls/tls_context.ts";
import { log } from "../../../shared/log/mod.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { PeerIdentity } from "../../fleet/fleet_node.ts";
import type { ConnectionQueue } from "../accepted_connection.ts";
import { listenTcp } from "./tcp.ts";
import { listenUnix, socketPath } from "./unix.ts";

const FIRST_PASSED_DESCRIPTOR = 3;

/** The socket that systemd passed, if it passed one. @throws {UserError} */
function activatedSocket(): SocketName | undefined {
  if (Deno.env.get("LISTEN_PID") !== String(Deno.pid)) return undefined;
  const count = Number(Deno.env.get("LISTEN_FDS") ?? 0);
  if (count === 0) return undefined;
  const name = socketName(FIRST_PASSED_DESCRIPTOR);
  if (count === 1 && name !== undefined) return name;
  throw new UserError("The socket unit must pass exactly one socket: give it one ListenStream=");
}

function addressesOf({ useTcp, useUds, controllerPort, listenAddress }: ControllerConfig): string {
  return JSON.stringify([useTcp, useUds, controllerPort, listenAddress]);
}

/** With TLS configured, `ControllerPort` is plain if `TLSPort` is set too. No other port is. */
function isPlain(port: number, { tls, tlsPort, controllerPort }: ControllerConfig): boolean {
  return tls === undefined || (tlsPort !== undefined && port === controllerPort);
}

function portsOf({ controllerPort, tlsPort }: ControllerConfig): number[] {
  return tlsPort === undefined ? [controllerPort] : [controllerPort, tlsPort];
}

/** Every way in for agents: an activated socket, TCP, TLS and a Unix socket, side by side. */
export class Listeners {
  readonly #open = new DisposableStack();
  readonly #initial: ControllerConfig;
  #config: ControllerConfig;
  #tlsContext: TlsContext | undefined;

  constructor(config: ControllerConfig) {
    this.#initial = this.#config = config;
  }

  /** @throws {UserError} If one of them fails, or none is configured. */
  async open(user: boolean, queue: ConnectionQueue): Promise<void> {
    const config = this.#config;
    const tlsContext = this.#tlsContext = await reloadTlsContext(
      undefined,
      config.tls,
      "controller",
    );
    const activated = activatedSocket();
    if (activated !== undefined) {
      const { listenActivated } = await import("./node_net.ts");
      const itsTlsContext = "port" in activated && !isPlain(activated.port, config)
        ? tlsContext
        : undefined;
      await listenActivated(FIRST_PASSED_DESCRIPTOR, config, itsTlsContext, queue);
    } else if (!config.useTcp && !config.useUds) {
      throw new UserError("No connection request handler configured: set UseTCP or UseUDS to true");
    }
    const taken = activated && ("port" in activated ? activated.port : activated.path);
    const isFree = (place: number | string): boolean => {
      if (place === taken) log.warn(`The socket unit already listens on ${place}, and serves it`);
      return place !== taken;
    };
    for (const port of config.useTcp ? portsOf(config).filter(isFree) : []) {
      if (tlsContext === undefined || isPlain(port, config)) {
        this.#open.use(await listenTcp(config, queue));
      } else {
        const { listenTls } = await import("./node_net.ts");
        this.#open.use(await listenTls(port, config, tlsContext, queue));
      }
    }
    const path = socketPath(user);
    if (config.useUds && isFree(path)) {
      this.#open.use(listenUnix(path, () => this.#needsLabels(), queue));
    }
    this.#warnIfExposed(activated);
  }

  /** @throws {UserError} If the TLS settings cannot be used. Nothing has changed then. */
  async reconfigure(config: ControllerConfig): Promise<void> {
    const initial = this.#initial;
    if (!config.tls !== !initial.tls || config.tlsPort !== initial.tlsPort) {
      throw new UserError("Restart the controller to turn TLS on or off, or to change TLSPort");
    }
    await reloadTlsContext(this.#tlsContext, config.tls, "controller");
    if (addressesOf(config) !== addressesOf(initial)) {
      log.warn("Where the controller listens changes only when it is restarted");
    }
    if (JSON.stringify(config.socket) !== JSON.stringify(this.#config.socket)) {
      for (const port of portsOf(initial)) tunePort(port, config.socket);
    }
    this.#config = config;
  }

  /** Whether the CA that vouched for a peer has since been taken out of `TLSCAFile`. */
  distrusts({ verified }: PeerIdentity): boolean {
    return verified !== undefined && !this.#tlsContext?.stillTrusts(verified);
  }

  close(): void {
    this.#open.dispose();
  }

  #warnIfExposed(activated: SocketName | undefined): void {
    const config = this.#config;
    if (config.tls && config.nodes.every((node) => node.requireTls)) return;
    const isLocal = /^(127\.|::1$|localhost$)/.test(config.listenAddress ?? "");
    const ports = config.useTcp && !isLocal ? [config.controllerPort] : [];
    if (activated && "port" in activated) {
      if (ports[0] === activated.port) ports.pop();
      if (!activated.isLoopback) ports.push(activated.port);
    }
    const port = ports.find((port) => isPlain(port, config));
    if (port === undefined) return;
    log.warn(
      `Port ${port} takes plain text from other machines, and whoever reaches it can claim a ` +
        "node's name. " +
        (config.tls
          ? "Set RequireTLS=true for each node that has moved to TLSPort"
          : "Set up TLS with 'bluechi cert', or set ListenAddress"),
    );
  }

  #needsLabels(): boolean {
    return this.#config.nodes.some((node) => node.requiredSelinuxContext !== undefined);
  }
}
