import type { AgentConfig } from "../../shared/config/mod.ts";
import { Moment } from "../../shared/daemon/dual_timestamp.ts";
import type { Connection } from "../../shared/dbus/connection.ts";
import { Liveness, type LivenessSettings } from "../../shared/link/liveness.ts";
import { log } from "../../shared/log/mod.ts";
import type { Keyring } from "../../shared/link/tls/tls_context.ts";
import type { Session } from "./controller_link.ts";
import { type Endpoint, endpointsOf } from "../../shared/link/endpoints.ts";
import { retryPause } from "./retry_schedule.ts";
import { Seeker, type SeekerContext } from "./controller_dialer.ts";

const DEFAULT_THRESHOLD_MS = 6000;
/** Each controller gets a head start on the next, and the last is tried within the spread. */
const HEAD_START_MS = 200;
const MAX_SPREAD_MS = 600;
/** A link that ends sooner does not end the outage, or a faulty proxy would get a hot loop. */
const MIN_LINK_LIFE_MS = 100;
/** How long jobs under way can put off the return to a preferred controller. */
const MAX_RETURN_DELAY_MS = 30_000;

export interface UplinkListener {
  createSession(connection: Connection): Session;
  addressChanged(address: string): void;
  /** A session straight after another means a move to a preferred controller, with no gap. */
  sessionChanged(session: Session | undefined): void;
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
 * Keeps the agent registered with the first of its controllers that answers. Each has a seeker of
 * its own, so one that never answers delays no other; those ahead of the one in use go on trying.
 */
export class Uplink implements SeekerContext {
  config: AgentConfig;
  keyring: Keyring | undefined;
  session: Session | undefined;
  address: string;
  lastSeen = Moment.NEVER;
  disconnectedAt = Moment.NEVER;
  outageBegan = 0;
  readonly #listener: UplinkListener;
  readonly #liveness: Liveness;
  readonly #firstAttempt = Promise.withResolvers<void>();
  #endpoints: Endpoint[];
  #seekers: Seeker[] = [];
  #linkBegan = 0;
  #idleAt = 0;
  /** Set by `SwitchController`, whose choice outlasts a reload. */
  #switched = false;

  constructor(config: AgentConfig, listener: UplinkListener) {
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
    this.#seek(0);
  }

  stop(): void {
    this.#callOffFrom(0);
    this.#endSession();
  }

  /** Whether this names the controller in use, or the very list that it is taken from. */
  isAt(addresses: string): boolean {
    return [this.address, this.#endpoints.map((it) => it.address).join(";")].includes(addresses);
  }

  switchTo(endpoints: Endpoint[]): void {
    this.#switched = true;
    this.#restartWith(endpoints);
  }

  /** The link stays up unless the node's name, its controllers or its use of TLS have changed. */
  reconfigure(config: AgentConfig, keyring: Keyring | undefined): void {
    const endpoints = this.#switched ? this.#endpoints : endpointsOf(config);
    const isSame = config.nodeName === this.config.nodeName && keyring === this.keyring &&
      JSON.stringify(endpoints) === JSON.stringify(this.#endpoints);
    this.config = config;
    this.keyring = keyring;
    this.#liveness.configure(livenessOf(config));
    if (!isSame) this.#restartWith(endpoints);
  }

  shouldWait(): boolean {
    const isBusy = this.session !== undefined && this.session.jobs.size > 0;
    if (!isBusy) this.#idleAt = performance.now();
    return isBusy && performance.now() - this.#idleAt < MAX_RETURN_DELAY_MS;
  }

  createSession(connection: Connection): Session {
    return this.#listener.createSession(connection);
  }

  resolved({ address }: Seeker): void {
    if (this.#endpoints.length === 1) this.#setAddress(address);
  }

  attemptFailed(): void {
    if (this.#seekers.every((seeker) => seeker.hasFailed)) this.#firstAttempt.resolve();
  }

  registered({ rank, address }: Seeker, session: Session): void {
    this.#callOffFrom(rank);
    this.#release()?.connection.close();
    this.session = session;
    this.#linkBegan = performance.now();
    this.lastSeen = Moment.now();
    this.disconnectedAt = Moment.NEVER;
    session.onClose = (reason) => this.#lost(reason);
    session.onHeartbeat = () => {
      this.lastSeen = Moment.now();
      this.#liveness.noteHeartbeat(session);
    };
    this.#liveness.watch(session);
    this.#setAddress(address);
    this.#listener.sessionChanged(session);
    log.info(`Connected to controller as '${this.config.nodeName}' (${address})`);
    this.#firstAttempt.resolve();
  }

  #lost(reason: Error): void {
    log.error(`Disconnected from controller: ${reason.message}`);
    this.#endSession();
    const wasBrief = performance.now() - this.#linkBegan < MIN_LINK_LIFE_MS;
    if (!wasBrief) return this.start();
    const outageMs = performance.now() - this.outageBegan;
    const { heartbeatInterval } = this.config;
    this.#seek(retryPause({ outageMs, wasRefused: false, heartbeatInterval }));
  }

  #restartWith(endpoints: Endpoint[]): void {
    this.#endpoints = endpoints;
    // Even if it is the same: this tells watchers that the coming `offline` is no outage.
    this.#listener.addressChanged(this.address = endpoints[0].address);
    this.stop();
    this.start();
  }

  #seek(pauseMs: number): void {
    this.#callOffFrom(0);
    const step = Math.min(HEAD_START_MS, MAX_SPREAD_MS / this.#endpoints.length);
    this.#seekers = this.#endpoints.map((endpoint, rank) => {
      return new Seeker(endpoint, rank, this, pauseMs + rank * step);
    });
  }

  #callOffFrom(rank: number): void {
    for (const seeker of this.#seekers.splice(rank)) seeker.callOff();
  }

  #endSession(): void {
    const session = this.#release();
    if (session !== undefined) this.disconnectedAt = Moment.now();
    this.#listener.sessionChanged(undefined);
    session?.connection.close();
  }

  #release(): Session | undefined {
    const { session } = this;
    if (session === undefined) return undefined;
    session.onClose = () => {};
    this.#liveness.forget(session);
    this.session = undefined;
    return session;
  }

  #setAddress(address: string): void {
    if (address !== this.address) this.#listener.addressChanged(this.address = address);
  }
}
