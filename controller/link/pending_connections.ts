import { CONTROLLER_NAME } from "../../shared/api/names.ts";
import { setTimer, type Timer } from "../../shared/async/timers.ts";
import { Connection } from "../../shared/dbus/connection/connection.ts";
import { acceptHandshake } from "../../shared/dbus/connection/sasl.ts";
import { ProtocolError } from "../../shared/dbus/errors.ts";
import { REGISTRATION_TIMEOUT_MS, UNREGISTERED_LIMITS } from "../../shared/link/limits.ts";
import { RateLimitedLog } from "../../shared/log/rate_limit.ts";
import { messageOf } from "../../shared/text/errors.ts";
import type { Enrolment } from "../enrolment/enrolment.ts";
import type { Fleet } from "../fleet/fleet.ts";
import {
  type AcceptedConnection,
  type ConnectionQueue,
  describePeer,
} from "./accepted_connection.ts";
import { HandshakeQueue } from "./handshake_queue.ts";
import type { Registration } from "./registration.ts";

/** On top of one place for each offline node, so that a whole fleet can return at once. */
const SPARE_CAPACITY = 1024;

/** The authority may have to be started first. */
const ENROLMENT_TIMEOUT_MS = 90_000;

const drops = new RateLimitedLog(10, 10_000);
/** Health checks come by all day. */
const hangUps = new RateLimitedLog(5, 600_000);

/**
 * Holds connections until they register. When it is full, the address with the most connections
 * loses its oldest. So a flood from one address pushes out its own connections, not the agents'.
 */
export class PendingConnections implements ConnectionQueue {
  readonly #fleet: Fleet;
  readonly #registration: Registration;
  readonly #enrolment: Enrolment;
  readonly #deadlines = new Map<AcceptedConnection, Timer>();
  readonly #byAddress = new Map<string, Set<AcceptedConnection>>();
  readonly #handshakes = new HandshakeQueue();
  #closed = false;

  constructor(fleet: Fleet, registration: Registration, enrolment: Enrolment) {
    this.#enrolment = enrolment;
    this.#fleet = fleet;
    this.#registration = registration;
  }

  admit(accepted: AcceptedConnection): void {
    if (this.#closed) return accepted.close();
    const capacity = SPARE_CAPACITY + this.#fleet.size - this.#fleet.onlineCount;
    if (this.#deadlines.size >= capacity) this.makeRoom();
    const { ip } = accepted;
    this.#byAddress.set(ip, (this.#byAddress.get(ip) ?? new Set()).add(accepted));
    this.#limit(accepted, REGISTRATION_TIMEOUT_MS);
    this.#authenticate(accepted).catch((error) => this.#onClosed(accepted, error));
  }

  makeRoom(): void {
    let largest = new Set<AcceptedConnection>();
    for (const group of this.#byAddress.values()) if (group.size > largest.size) largest = group;
    const [oldest] = largest;
    if (oldest !== undefined) this.#drop(oldest, "too many connections are waiting to register");
  }

  /** Closes every pending connection, and each that arrives later. */
  close(): void {
    this.#closed = true;
    for (const accepted of this.#deadlines.keys()) {
      this.#remove(accepted);
      accepted.close();
    }
  }

  #limit(accepted: AcceptedConnection, ms: number): void {
    const expire = (): void => this.#drop(accepted, `it did not register within ${ms / 1000} s`);
    this.#deadlines.get(accepted)?.cancel();
    this.#deadlines.set(accepted, setTimer(expire, ms));
  }

  async #authenticate(accepted: AcceptedConnection): Promise<void> {
    if (accepted.isTls) await this.#handshakes.turnOf(accepted);
    const [transport, peer] = await accepted.open();
    const connection = new Connection(transport, {
      received: await acceptHandshake(transport),
      limits: UNREGISTERED_LIMITS,
      checkBodies: true,
      sender: CONTROLLER_NAME,
    });
    connection.onClose = (reason) => this.#onClosed(accepted, reason);
    if (peer.wantsCertificate) {
      return this.#enrolment.serve({ connection, peer }, (stage) => {
        if (stage === "asking") return this.#limit(accepted, ENROLMENT_TIMEOUT_MS);
        this.#handshakes.succeeded(accepted);
      });
    }
    this.#registration.serve({ connection, peer }, () => {
      this.#handshakes.succeeded(accepted);
      this.#remove(accepted);
    });
  }

  #onClosed(accepted: AcceptedConnection, reason: unknown): void {
    if (reason instanceof ProtocolError) return this.#drop(accepted, reason.message);
    if (this.#remove(accepted)) hangUps.info(`Anonymous node disconnected: ${messageOf(reason)}`);
    accepted.close();
  }

  #drop(accepted: AcceptedConnection, why: string): void {
    if (this.#remove(accepted)) {
      drops.warnOnce(`Dropped a connection from ${describePeer(accepted)}: ${why}`, {
        BLUECHI_PEER: describePeer(accepted),
      });
    }
    accepted.close();
  }

  /** Returns whether it was still here. */
  #remove(accepted: AcceptedConnection): boolean {
    const group = this.#byAddress.get(accepted.ip);
    if (group?.delete(accepted) && group.size === 0) this.#byAddress.delete(accepted.ip);
    this.#handshakes.forget(accepted);
    this.#deadlines.get(accepted)?.cancel();
    return this.#deadlines.delete(accepted);
  }
}
