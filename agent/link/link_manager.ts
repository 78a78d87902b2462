import { ALREADY_LINKED_ERROR } from "../../shared/api/names.ts";
import type { AgentConfig } from "../../shared/config/mod.ts";
import { DualTimestamp } from "../../shared/daemon/dual_timestamp.ts";
import type { Connection } from "../../shared/dbus/connection/connection.ts";
import { ErrorName, HandshakeRefusedError, hasErrorName } from "../../shared/dbus/errors.ts";
import { type Endpoint, endpointsOf } from "../../shared/link/endpoints.ts";
import { RENEWAL_HINT } from "../../shared/link/enrolment.ts";
import { Liveness, type LivenessSettings } from "../../shared/link/liveness.ts";
import { meteredLiveness } from "../../shared/link/metering.ts";
import { tuneEverySocket } from "../../shared/link/socket_options.ts";
import type { TlsContext } from "../../shared/link/tls/tls_context.ts";
import { log } from "../../shared/log/mod.ts";
import { ControllerDialer, type DialerContext } from "./controller_dialer.ts";
import type { ControllerLink } from "./controller_link.ts";
import { retryPause } from "./retry_schedule.ts";

const DEFAULT_THRESHOLD_MS = 6000;
/** The delay between dialling one controller and the next. All begin within `MAX_SPREAD_MS`. */
const HEAD_START_MS = 200;
const MAX_SPREAD_MS = 600;
/**
 * A link that ends sooner counts as a failed attempt. Otherwise a TCP proxy that accepts and hangs
 * up would be redialled without a pause.
 */
const MIN_LINK_LIFE_MS = 100;

export interface LinkListener {
  createLink(connection: Connection): ControllerLink;
  addressChanged(address: string): void;
  /** A controller has refused it, and offers to renew it. */
  certificateExpired(): void;
  /** A new link with no `undefined` before it means a move to a preferred controller. */
  linkChanged(link: ControllerLink | undefined): void;
}

function livenessOf(config: AgentConfig): LivenessSettings {
  const { heartbeatInterval, controllerHeartbeatThreshold: threshold } = config;
  return {
    heartbeatInterval,
    threshold: threshold ?? DEFAULT_THRESHOLD_MS,
    requireHeartbeats: threshold !== undefined,
  };
}

/**
 * Keeps the agent registered with the first of its controllers that answers. Each has a dialer of
 * its own, so one that never answers delays no other. The dialers of controllers that are preferred
 * to the present one keep trying.
 */
export class LinkManager implements DialerContext {
  config: AgentConfig;
  tlsContext: TlsContext | undefined;
  link: ControllerLink | undefined;
  address: string;
  lastSeen = DualTimestamp.NEVER;
  disconnectedAt = DualTimestamp.NEVER;
  outageBegan = 0;
  boot = "";
  isRival = false;
  readonly #listener: LinkListener;
  readonly #liveness: Liveness;
  readonly #firstAttempt = Promise.withResolvers<void>();
  #endpoints: Endpoint[];
  #dialers: ControllerDialer[] = [];
  #linkBegan = 0;
  /** Set by `SwitchController`, whose choice outlasts a reload. */
  #switched = false;

  constructor(config: AgentConfig, listener: LinkListener) {
    this.config = config;
    this.#listener = listener;
    this.#liveness = new Liveness(livenessOf(config));
    this.#endpoints = endpointsOf(config);
    this.address = this.#endpoints[0].address;
  }

  /** Resolves once the agent has been online, or has failed at each of its controllers. */
  get firstAttempt(): Promise<void> {
    return this.#firstAttempt.promise;
  }

  start(): void {
    this.outageBegan = performance.now();
    this.#startDialers(0);
  }

  stop(): void {
    this.#cancelDialersFrom(0);
    this.#endLink();
  }

  /** Whether `addresses` is the controller in use, or the same list as the present one. */
  isAt(addresses: string): boolean {
    return [this.address, this.#endpoints.map((it) => it.address).join(";")].includes(addresses);
  }

  switchTo(endpoints: Endpoint[]): void {
    this.#switched = true;
    this.#restartWith(endpoints);
  }

  get switchedTo(): string | undefined {
    return this.#switched ? this.#endpoints.map((it) => it.address).join(";") : undefined;
  }

  /** The link stays up unless the new settings would not have made it. */
  reconfigure(config: AgentConfig, tlsContext: TlsContext | undefined): void {
    const endpoints = this.#switched ? this.#endpoints : endpointsOf(config);
    const controller = this.link?.controller;
    // While it is linked, the controllers that are less preferred count only for the next outage.
    const relevant = (all: Endpoint[]): string =>
      JSON.stringify(this.link ? all.slice(0, this.#dialers.length + 1) : all);
    const isSame = config.nodeName === this.config.nodeName && tlsContext === this.tlsContext &&
      relevant(endpoints) === relevant(this.#endpoints) &&
      config.tlsServerName === this.config.tlsServerName &&
      (controller === undefined || tlsContext?.stillTrusts(controller));
    if (config.nodeName !== this.config.nodeName) this.isRival = false;
    const wasMetered = this.config.meteredInterval > 0;
    this.config = config;
    this.tlsContext = tlsContext;
    this.#pace(0);
    if (!isSame) return this.#restartWith(endpoints);
    this.#endpoints = endpoints;
    if (this.link && (wasMetered || config.meteredInterval > 0)) this.#askForPace(this.link);
  }

  get hasJobs(): boolean {
    return this.link !== undefined && this.link.jobs.size > 0;
  }

  createLink(connection: Connection): ControllerLink {
    return this.#listener.createLink(connection);
  }

  resolved({ address }: ControllerDialer): void {
    if (this.#endpoints.length === 1) this.#setAddress(address);
  }

  attemptFailed(dialer: ControllerDialer, error: unknown): void {
    // That address is another way to the controller that it is linked to.
    if (this.link && hasErrorName(error, ALREADY_LINKED_ERROR)) dialer.cancel();
    if (hasErrorName(error, ErrorName.AddressInUse) && !this.link) this.isRival = true;
    if (error instanceof HandshakeRefusedError && error.message.endsWith(RENEWAL_HINT)) {
      this.#listener.certificateExpired();
    }
    if (this.#dialers.every((dialer) => dialer.hasFailed)) this.#firstAttempt.resolve();
  }

  registered({ rank, address }: ControllerDialer, link: ControllerLink): void {
    this.#cancelDialersFrom(rank);
    this.#release()?.connection.close();
    this.link = link;
    this.isRival = false;
    this.#linkBegan = performance.now();
    this.lastSeen = DualTimestamp.now();
    this.disconnectedAt = DualTimestamp.NEVER;
    link.onClose = (reason) => this.#lost(reason);
    link.onHeartbeat = () => {
      this.lastSeen = DualTimestamp.now();
      this.#liveness.noteHeartbeat(link);
    };
    this.#liveness.configure(livenessOf(this.config));
    this.#liveness.watch(link);
    if (this.config.meteredInterval > 0) this.#askForPace(link);
    this.#setAddress(address);
    this.#listener.linkChanged(link);
    log.info(`Connected to controller as '${this.config.nodeName}' (${address})`);
    this.#firstAttempt.resolve();
  }

  /** The agent slows down only once the controller has agreed, which would otherwise drop it. */
  #askForPace(link: ControllerLink): void {
    const { meteredInterval } = this.config;
    link.setMetered(meteredInterval, (refusal) => {
      const isCurrent = link === this.link && meteredInterval === this.config.meteredInterval;
      if (!isCurrent || !link.connection.isOpen || meteredInterval === 0) return;
      if (refusal === undefined) return this.#pace(meteredInterval);
      log.warn(
        `Metered=yes has no effect on heartbeats, since the controller has not agreed (${refusal.message}): it needs bluechi 0.3.0`,
      );
    });
  }

  /** On a metered link, the heartbeats also do the work of TCP's keepalive. */
  #pace(meteredInterval: number): void {
    const usual = livenessOf(this.config);
    this.#liveness.configure(meteredInterval > 0 ? meteredLiveness(usual, meteredInterval) : usual);
    tuneEverySocket(this.config.socket, meteredInterval === 0);
  }

  #lost(reason: Error): void {
    log.error(`Disconnected from controller: ${reason.message}`);
    this.#endLink();
    const wasBrief = performance.now() - this.#linkBegan < MIN_LINK_LIFE_MS;
    if (!wasBrief) return this.start();
    const outageMs = performance.now() - this.outageBegan;
    this.#startDialers(retryPause({ ...this.config, outageMs, wasRefused: false }));
  }

  #restartWith(endpoints: Endpoint[]): void {
    this.#endpoints = endpoints;
    // Signalled even if it has not changed. It tells clients that the next `offline` is a switch.
    this.#listener.addressChanged(this.address = endpoints[0].address);
    this.stop();
    this.start();
  }

  #startDialers(pauseMs: number): void {
    this.#cancelDialersFrom(0);
    const step = Math.min(HEAD_START_MS, MAX_SPREAD_MS / this.#endpoints.length);
    this.#dialers = this.#endpoints.map((endpoint, rank) => {
      return new ControllerDialer(endpoint, rank, this, pauseMs + rank * step);
    });
  }

  #cancelDialersFrom(rank: number): void {
    for (const dialer of this.#dialers.splice(rank)) dialer.cancel();
  }

  #endLink(): void {
    const link = this.#release();
    if (link !== undefined) this.disconnectedAt = DualTimestamp.now();
    this.#listener.linkChanged(undefined);
    link?.connection.close();
  }

  #release(): ControllerLink | undefined {
    const { link } = this;
    if (link === undefined) return undefined;
    link.onClose = () => {};
    this.#liveness.forget(link);
    this.link = undefined;
    return link;
  }

  #setAddress(address: string): void {
    if (address !== this.address) this.#listener.addressChanged(this.address = address);
  }
}
