import { CONTROLLER_NAME } from "../../shared/api/names.ts";
import { Connection } from "../../shared/dbus/connection.ts";
import { ProtocolError } from "../../shared/dbus/errors.ts";
import { acceptHandshake } from "../../shared/dbus/sasl.ts";
import { REGISTRATION_TIMEOUT_MS, UNREGISTERED_LIMITS } from "../../shared/link/limits.ts";
import { RateLimitedLog } from "../../shared/log/rate_limit.ts";
import { messageOf } from "../../shared/text/errors.ts";
import type { Fleet } from "../fleet/fleet.ts";
import { type Arrival, describePeer, type Reception } from "./accepted_connection.ts";
import type { Registrar } from "./registration.ts";

/** On top of one place for each offline node, so that a whole fleet can return at once. */
const SPARE_PLACES = 1024;

const departures = new RateLimitedLog(10, 10_000);
/** Health checks come by all day. */
const hangUps = new RateLimitedLog(5, 600_000);

/**
 * Holds connections until they register. When it is full, the address with the most connections
 * loses its oldest, so a flood displaces itself and not the agents.
 */
export class Lobby implements Reception {
  readonly #fleet: Fleet;
  readonly #registrar: Registrar;
  readonly #deadlines = new Map<Arrival, ReturnType<typeof setTimeout>>();
  readonly #byAddress = new Map<string, Set<Arrival>>();
  #closed = false;

  constructor(fleet: Fleet, registrar: Registrar) {
    this.#fleet = fleet;
    this.#registrar = registrar;
  }

  admit(arrival: Arrival): void {
    if (this.#closed) return arrival.close();
    const places = SPARE_PLACES + this.#fleet.size - this.#fleet.onlineCount;
    if (this.#deadlines.size >= places) this.makeRoom();
    const { ip } = arrival;
    this.#byAddress.set(ip, (this.#byAddress.get(ip) ?? new Set()).add(arrival));
    const expire = (): void => {
      this.#expel(arrival, `it did not register within ${REGISTRATION_TIMEOUT_MS / 1000} s`);
    };
    this.#deadlines.set(arrival, setTimeout(expire, REGISTRATION_TIMEOUT_MS));
    this.#greet(arrival).catch((error) => this.#seeOff(arrival, error));
  }

  makeRoom(): void {
    let largest = new Set<Arrival>();
    for (const group of this.#byAddress.values()) if (group.size > largest.size) largest = group;
    const [oldest] = largest;
    if (oldest !== undefined) this.#expel(oldest, "too many connections are waiting to register");
  }

  /** Turns everyone away, now and from now on. */
  close(): void {
    this.#closed = true;
    for (const arrival of this.#deadlines.keys()) {
      this.#leave(arrival);
      arrival.close();
    }
  }

  async #greet(arrival: Arrival): Promise<void> {
    const [transport, peer] = await arrival.open();
    const connection = new Connection(transport, {
      received: await acceptHandshake(transport),
      limits: UNREGISTERED_LIMITS,
      checkBodies: true,
      sender: CONTROLLER_NAME,
    });
    connection.onClose = (reason) => this.#seeOff(arrival, reason);
    this.#registrar.serve({ connection, peer }, () => this.#leave(arrival));
  }

  #seeOff(arrival: Arrival, reason: unknown): void {
    if (reason instanceof ProtocolError) return this.#expel(arrival, reason.message);
    if (this.#leave(arrival)) hangUps.info(`Anonymous node disconnected: ${messageOf(reason)}`);
    arrival.close();
  }

  #expel(arrival: Arrival, why: string): void {
    if (this.#leave(arrival)) {
      departures.warnOnce(`Dropped a connection from ${describePeer(arrival)}: ${why}`, {
        BLUECHI_PEER: describePeer(arrival),
      });
    }
    arrival.close();
  }

  /** Returns whether it was still here. */
  #leave(arrival: Arrival): boolean {
    const group = this.#byAddress.get(arrival.ip);
    if (group?.delete(arrival) && group.size === 0) this.#byAddress.delete(arrival.ip);
    clearTimeout(this.#deadlines.get(arrival));
    return this.#deadlines.delete(arrival);
  }
}
