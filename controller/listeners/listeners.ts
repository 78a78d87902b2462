import type { ControllerConfig } from "../../shared/config/mod.ts";
import { type SocketName, socketName } from "../../shared/link/descriptors.ts";
import { tunePort } from "../../shared/link/socket_options.ts";
import { log } from "../../shared/log/mod.ts";
import { UserError } from "../../shared/user_error.ts";
import type { Reception } from "./arrival.ts";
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

/** Every way in for agents: an activated socket, TCP and a Unix socket, side by side. */
export class Listeners {
  readonly #open = new DisposableStack();
  readonly #initial: ControllerConfig;
  #config: ControllerConfig;

  constructor(config: ControllerConfig) {
    this.#initial = this.#config = config;
  }

  /** @throws {UserError} If one of them fails, or none is configured. */
  async open(user: boolean, reception: Reception): Promise<void> {
    const config = this.#config;
    const activated = activatedSocket();
    if (activated !== undefined) {
      const { listenActivated } = await import("./activated.ts");
      await listenActivated(FIRST_PASSED_DESCRIPTOR, config, reception);
    } else if (!config.useTcp && !config.useUds) {
      throw new UserError("No connection request handler configured: set UseTCP or UseUDS to true");
    }
    const taken = activated && ("port" in activated ? activated.port : activated.path);
    const isFree = (place: number | string): boolean => {
      if (place === taken) log.warn(`The socket unit already listens on ${place}, and serves it`);
      return place !== taken;
    };
    if (config.useTcp && isFree(config.controllerPort)) {
      this.#open.use(listenTcp(config, reception));
    }
    const path = socketPath(user);
    if (config.useUds && isFree(path)) {
      this.#open.use(listenUnix(path, () => this.#needsLabels(), reception));
    }
  }

  reconfigure(config: ControllerConfig): void {
    if (addressesOf(config) !== addressesOf(this.#initial)) {
      log.warn("Where the controller listens changes only when it is restarted");
    }
    if (JSON.stringify(config.socket) !== JSON.stringify(this.#config.socket)) {
      tunePort(this.#initial.controllerPort, config.socket);
    }
    this.#config = config;
  }

  close(): void {
    this.#open.dispose();
  }

  #needsLabels(): boolean {
    return this.#config.nodes.some((node) => node.requiredSelinuxContext !== undefined);
  }
}
