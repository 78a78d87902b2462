import { delay } from "../../shared/async/delay.ts";
import { setTimer } from "../../shared/async/timers.ts";
import type { AgentConfig } from "../../shared/config/mod.ts";
import type { Connection } from "../../shared/dbus/connection/connection.ts";
import { ClosedError, DBusError, ProtocolError } from "../../shared/dbus/errors.ts";
import { dialController, type DialOptions } from "../../shared/link/dial_controller.ts";
import type { Endpoint } from "../../shared/link/endpoints.ts";
import { REGISTRATION_TIMEOUT_MS } from "../../shared/link/limits.ts";
import { tunePort } from "../../shared/link/socket_options.ts";
import type { TlsContext, VerifiedPeer } from "../../shared/link/tls/tls_context.ts";
import { log } from "../../shared/log/mod.ts";
import { messageOf } from "../../shared/text/errors.ts";
import type { ControllerLink } from "./controller_link.ts";
import { RetryLog } from "./retry_log.ts";
import { retryPause } from "./retry_schedule.ts";

/** How long jobs under way can put off the return to a preferred controller. */
const MAX_RETURN_DELAY_MS = 30_000;

export interface DialerContext {
  readonly config: AgentConfig;
  readonly tlsContext: TlsContext | undefined;
  /** Tells this machine from a copy of its disk. */
  readonly boot: string;
  /** A controller has refused it, because another machine has its name. */
  readonly isRival: boolean;
  /** On the monotonic clock. */
  readonly outageBegan: number;
  /** Jobs are under way on the present link. */
  readonly hasJobs: boolean;
  createLink(connection: Connection): ControllerLink;
  resolved(dialer: ControllerDialer): void;
  attemptFailed(dialer: ControllerDialer, error: unknown): void;
  registered(dialer: ControllerDialer, link: ControllerLink): void;
}

/** Tries one controller, again and again, until it is registered there or is cancelled. */
export class ControllerDialer {
  /** Lower is more preferred. */
  readonly rank: number;
  /** As `ControllerAddress` shows it. */
  address: string;
  hasFailed = false;
  readonly #endpoint: Endpoint;
  readonly #context: DialerContext;
  readonly #log: RetryLog;
  readonly #cancelled = new AbortController();
  #attempt: AbortController | undefined;
  #translation = "";
  #waitBegan: number | undefined;

  constructor(endpoint: Endpoint, rank: number, context: DialerContext, headStartMs: number) {
    this.rank = rank;
    this.address = endpoint.address;
    this.#endpoint = endpoint;
    this.#context = context;
    this.#log = new RetryLog(endpoint.address, context.config.retriesUntilQuiet);
    this.#run(headStartMs);
  }

  cancel(): void {
    this.#cancelled.abort();
    this.#attempt?.abort();
  }

  async #run(firstPauseMs: number): Promise<void> {
    const { signal } = this.#cancelled;
    const context = this.#context;
    if (firstPauseMs > 0) await delay(firstPauseMs, signal);
    while (!signal.aborted) {
      let wasRefused = false;
      const waits = this.#shouldWait();
      try {
        if (!waits) return await this.#tryOnce();
      } catch (error) {
        if (signal.aborted) return;
        wasRefused = error instanceof DBusError && !(error instanceof ClosedError);
        const prefix = wasRefused ? `Registering as '${context.config.nodeName}' failed: ` : "";
        // Pause longer after a TLS failure too: a handshake is costly, and would fail the same way.
        wasRefused ||= error instanceof ProtocolError;
        const cause = error instanceof ClosedError ? error.cause ?? error : error;
        this.#log.failed(
          prefix + messageOf(cause),
          cause instanceof DBusError ? cause.errorName : "",
        );
        this.hasFailed = true;
        context.attemptFailed(this, error);
      }
      const outageMs = performance.now() - context.outageBegan;
      // Waiting costs no bytes.
      const meteredInterval = waits ? 0 : context.config.meteredInterval;
      await delay(retryPause({ ...context.config, meteredInterval, outageMs, wasRefused }), signal);
    }
  }

  #shouldWait(): boolean {
    const began = this.#waitBegan ?? performance.now();
    const waits = this.#context.hasJobs && performance.now() - began < MAX_RETURN_DELAY_MS;
    this.#waitBegan = waits ? began : undefined;
    return waits;
  }

  async #tryOnce(): Promise<void> {
    const context = this.#context;
    const { config } = context;
    const attempt = this.#attempt = new AbortController();
    const { signal } = attempt;
    const timer = setTimer(() => {
      attempt.abort(new Error(`Not registered within ${REGISTRATION_TIMEOUT_MS / 1000} s`));
    }, REGISTRATION_TIMEOUT_MS);
    this.#log.attempting();
    let link: ControllerLink | undefined;
    let controller: VerifiedPeer | undefined;
    try {
      const options: DialOptions = {
        tlsContext: context.tlsContext,
        serverName: config.tlsServerName,
        signal,
        onConnected: (port) => port && tunePort(port, config.socket),
        onVerified: (peer) => controller ??= peer,
        onResolved: (shown, translation) => this.#resolved(shown, translation),
      };
      link = await dialController(this.#endpoint, options, (it) => context.createLink(it));
      link.controller = controller;
      await link.register(config.nodeName, [context.boot, context.isRival], signal);
      signal.throwIfAborted();
      if (!link.connection.isOpen) throw new Error("Closed by the peer");
    } catch (error) {
      link?.connection.close();
      throw error;
    } finally {
      timer.cancel();
      this.#attempt = undefined;
    }
    context.registered(this, link);
  }

  #resolved(shown: string, translation?: [host: string, ip: string]): void {
    const text = translation ? `Translated '${translation[0]}' to '${translation[1]}'` : "";
    if (text !== this.#translation && !this.#log.isQuiet) log.info(this.#translation = text);
    this.address = shown;
    this.#context.resolved(this);
  }
}
