import { changesNeedingRestart } from "../../../shared/config/controller.ts";
import type { ControllerConfig } from "../../../shared/config/mod.ts";
import { type SocketName, socketName } from "../../../shared/link/descriptors.ts";
import { isExposed, type Listener } from "../../../shared/link/listener.ts";
import { tuneEverySocket } from "../../../shared/link/socket_options.ts";
import { reloadTlsContext } from "../../../shared/link/tls/reload.ts";
import type { TlsContext } from "../../../shared/link/tls/tls_context.ts";
import { log } from "../../../shared/log/mod.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { PeerIdentity } from "../../fleet/fleet_node.ts";
import type { ConnectionQueue } from "../accepted_connection.ts";
import { listenActivated } from "./activated.ts";
import { listenTcp } from "./tcp.ts";
import { listenTls } from "./tls.ts";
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

/** With TLS configured, `ControllerPort` is plain if `TLSPort` is set too. No other port is. */
function isPlain(port: number, { tls, tlsPort, controllerPort }: ControllerConfig): boolean {
  return tls === undefined || (tlsPort !== undefined && port === controllerPort);
}

function portsOf({ controllerPort, tlsPort }: ControllerConfig): number[] {
  return tlsPort === undefined ? [controllerPort] : [controllerPort, tlsPort];
}

function needsLabels({ nodes }: ControllerConfig): boolean {
  return nodes.some((node) => node.requiredSelinuxContext !== undefined);
}

/** Every way in for agents: an activated socket, TCP, TLS and a Unix socket, side by side. */
export class Listeners {
  readonly #open = new DisposableStack();
  readonly #listeners: Listener[] = [];
  #config: ControllerConfig;
  #tlsContext: TlsContext | undefined;
  /** Set while our Unix listener is of the kind that reads no labels. */
  #listenForLabels: (() => Promise<Disposable>) | undefined;

  constructor(config: ControllerConfig) {
    this.#config = config;
  }

  get tlsContext(): TlsContext | undefined {
    return this.#tlsContext;
  }

  list(): readonly Listener[] {
    return this.#listeners;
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
      const itsTlsContext = "port" in activated && !isPlain(activated.port, config)
        ? tlsContext
        : undefined;
      await listenActivated(FIRST_PASSED_DESCRIPTOR, config, itsTlsContext, queue);
      const place = "path" in activated
        ? { address: activated.path, port: 0 }
        : { address: activated.isLoopback ? "localhost" : "", port: activated.port };
      this.#listeners.push({ ...place, isTls: itsTlsContext !== undefined });
    } else if (!config.useTcp && !config.useUds) {
      throw new UserError("No connection request handler configured: set UseTCP or UseUDS to true");
    }
    const taken = activated && ("port" in activated ? activated.port : activated.path);
    const isFree = (place: number | string): boolean => {
      if (place === taken) {
        log.warn(`The socket unit already listens on ${place}, so the controller uses that socket`);
      }
      return place !== taken;
    };
    for (const port of config.useTcp ? portsOf(config).filter(isFree) : []) {
      if (tlsContext === undefined || isPlain(port, config)) {
        this.#open.use(await listenTcp(config, queue));
      } else {
        this.#open.use(await listenTls(port, config, tlsContext, queue));
      }
      this.#listeners.push({
        address: config.listenAddress ?? "",
        port,
        isTls: !isPlain(port, config),
      });
    }
    const path = socketPath(user);
    if (config.useUds && isFree(path)) {
      this.#open.use(await listenUnix(path, needsLabels(config), queue));
      if (!needsLabels(config)) this.#listenForLabels = () => listenUnix(path, true, queue);
      this.#listeners.push({ address: path, port: 0, isTls: false });
    }
    this.#warnIfExposed();
  }

  /** @throws {UserError} If the settings cannot be used as they are. Nothing has changed then. */
  async reconfigure(config: ControllerConfig): Promise<void> {
    const changes = changesNeedingRestart(this.#config, config);
    if (changes.length > 0) {
      throw new UserError(`Restart the controller to ${changes.join(", and to ")}`);
    }
    if (needsLabels(config) && this.#listenForLabels) {
      this.#open.use(await this.#listenForLabels());
      this.#listenForLabels = undefined;
    }
    await reloadTlsContext(this.#tlsContext, config.tls, "controller");
    if (JSON.stringify(config.socket) !== JSON.stringify(this.#config.socket)) {
      tuneEverySocket(config.socket);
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

  #warnIfExposed(): void {
    const config = this.#config;
    if (config.tls && config.nodes.every((node) => node.requireTls)) return;
    const port = this.#listeners.find(isExposed)?.port;
    if (port === undefined) return;
    log.warn(
      `Port ${port} takes plain text from other machines, and whoever reaches it can claim a ` +
        "node's name. " +
        (config.tls
          ? "Set RequireTLS=true for each node that has moved to TLSPort"
          : "Set up TLS with 'bluechi init', or set ListenAddress"),
    );
  }
}
