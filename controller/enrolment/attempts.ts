import { setTimer } from "../../shared/async/timers.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";

const PERIOD_MS = 30_000;
/** The totals also bound what is remembered. */
const FAILED = { forEachAddress: 10, inAll: 1000 };
/** Many machines can be behind one address, and be turned on at once. */
const UNDER_WAY = { forEachAddress: 250, inAll: 1000 };

class Counts {
  readonly #limits: typeof FAILED;
  readonly #byAddress = new Map<string, number>();
  total = 0;

  constructor(limits: typeof FAILED) {
    this.#limits = limits;
  }

  isFull(ip: string): boolean {
    return this.total >= this.#limits.inAll ||
      (this.#byAddress.get(ip) ?? 0) >= this.#limits.forEachAddress;
  }

  add(ip: string, step: 1 | -1): void {
    const count = (this.#byAddress.get(ip) ?? 0) + step;
    if (count === 0) this.#byAddress.delete(ip);
    else this.#byAddress.set(ip, count);
    this.total += step;
  }
}

/** Limits the requests for a certificate that are under way, or have failed lately. */
export class Attempts {
  readonly #underWay = new Counts(UNDER_WAY);
  #failed = new Counts(FAILED);

  /** @throws {DBusError} If there are too many. */
  async make<T>(ip: string, attempt: () => Promise<T>): Promise<T> {
    if (this.#underWay.isFull(ip) || this.#failed.isFull(ip)) {
      throw new DBusError(ErrorName.LimitsExceeded, "Too many attempts: try again in a minute");
    }
    this.#underWay.add(ip, 1);
    try {
      return await attempt();
    } catch (error) {
      if (this.#failed.total === 0) {
        setTimer(() => this.#failed = new Counts(FAILED), PERIOD_MS).unref();
      }
      this.#failed.add(ip, 1);
      throw error;
    } finally {
      this.#underWay.add(ip, -1);
    }
  }
}
