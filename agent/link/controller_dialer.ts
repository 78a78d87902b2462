import type { AgentConfig } from "../../shared/config/mod.ts";
import type { Connection } from "../../shared/dbus/connection.ts";
import { ClosedError, DBusError, ProtocolError } from "../../shared/dbus/errors.ts";
import { delay } from "../../shared/async/delay.ts";
import { REGISTRATION_TIMEOUT_MS } from "../../shared/link/limits.ts";
import { log } from "../../shared/log/mod.ts";
import type { Keyring } from "../../shared/link/tls/tls_context.ts";
import { messageOf } from "../../shared/text/errors.ts";
import type { Session } from "./controller_link.ts";
import { dialController } from "../../shared/link/dial_controller.ts";
import type { Endpoint } from "../../shared/link/endpoints.ts";
import { RetryLog } from "./retry_log.ts";
import { retryPause } from "./retry_schedule.ts";

export interface SeekerContext {
  readonly config: AgentConfig;
  readonly keyring: Keyring | undefined;
  /** On the monotonic clock. */
  readonly outageBegan: number;
  /** Whether this is a bad moment to change controllers. */
  shouldWait(): boolean;
  createSession(connection: Connection): Session;
  resolved(seeker: Seeker): void;
  attemptFailed(): void;
  registered(seeker: Seeker, session: Session): void;
}

/** Tries one controller, again and again, until it is registered there or is called off. */
export class Seeker {
  /** Lower is more preferred. */
  readonly rank: number;
  /** As `ControllerAddress` shows it. */
  address: string;
  hasFailed = false;
  readonly #endpoint: Endpoint;
  readonly #context: SeekerContext;
  readonly #log: RetryLog;
  readonly #calledOff = new AbortController();
  #attempt: AbortController | undefined;
  #translation = "";

  constructor(endpoint: Endpoint, rank: number, context: SeekerContext, headStartMs: number) {
    this.rank = rank;
    this.address = endpoint.address;
    this.#endpoint = endpoint;
    this.#context = context;
    this.#log = new RetryLog(endpoint.address, context.config.retriesUntilQuiet);
    this.#run(headStartMs);
  }

  callOff(): void {
    this.#calledOff.abort();
    this.#attempt?.abort();
  }

  async #run(firstPauseMs: number): Promise<void> {
    const { signal } = this.#calledOff;
    const context = this.#context;
    if (firstPauseMs > 0) await delay(firstPauseMs, signal);
    while (!signal.aborted) {
      let wasRefused = false;
      try {
        if (!context.shouldWait()) return await this.#tryOnce();
      } catch (error) {
        if (signal.aborted) return;
        wasRefused = error instanceof DBusError && !(error instanceof ClosedError);
        const prefix = wasRefused ? `Registering as '${context.config.nodeName}' failed: ` : "";
        // A failed TLS handshake is costly, and as unlikely to change as a refusal.
        wasRefused ||= error instanceof ProtocolError;
        const cause = error instanceof ClosedError ? error.cause ?? error : error;
        this.#log.failed(prefix + messageOf(cause));
        this.hasFailed = true;
        context.attemptFailed();
      }
      const outageMs = performance.now() - context.outageBegan;
      const { heartbeatInterval } = context.config;
      await delay(retryPause({ outageMs, wasRefused, heartbeatInterval }), signal);
    }
  }

  async #tryOnce(): Promise<void> {
    const context = this.#context;
    const { config } = context;
    const attempt = this.#attempt = new AbortController();
    const { signal } = attempt;
    const timer = setTimeout(() => {
      attempt.abort(new Error(`Not registered within ${REGISTRATION_TIMEOUT_MS / 1000} s`));
    }, REGISTRATION_TIMEOUT_MS);
    this.#log.attempting();
    let session: Session | undefined;
    try {
      const onResolved = this.#resolved.bind(this);
      const options = { config, keyring: context.keyring, signal, onResolved };
      session = await dialController(this.#endpoint, options, (it) => context.createSession(it));
      await session.register(config.nodeName, signal);
      signal.throwIfAborted();
      if (!session.connection.isOpen) throw new Error("Closed by the peer");
    } catch (error) {
      session?.connection.close();
      throw error;
    } finally {
      clearTimeout(timer);
      this.#attempt = undefined;
    }
    context.registered(this, session);
  }

  #resolved(shown: string, translation?: [host: string, ip: string]): void {
    const text = translation ? `Translated '${translation[0]}' to '${translation[1]}'` : "";
    if (text !== this.#translation && !this.#log.isQuiet) log.info(this.#translation = text);
    this.address = shown;
    this.#context.resolved(this);
  }
}
