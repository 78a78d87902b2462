import { setTimer } from "../../shared/async/timers.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";

const PERIOD_MS = 30_000;
const FOR_EACH_ADDRESS = 10;
/** This also bounds what is remembered. */
const IN_ALL = 1000;

/** Limits the requests for a certificate that are under way, or have failed lately. */
export class Attempts {
  #byAddress = new Map<string, number>();
  #count = 0;

  /** @returns The function to call if it succeeds. @throws {DBusError} If there are too many. */
  begin(ip: string): () => void {
    const counts = this.#byAddress;
    if (this.#count >= IN_ALL || (counts.get(ip) ?? 0) >= FOR_EACH_ADDRESS) {
      throw new DBusError(ErrorName.LimitsExceeded, "Too many attempts: try again in a minute");
    }
    if (counts.size === 0) setTimer(() => this.#forgive(), PERIOD_MS).unref();
    counts.set(ip, (counts.get(ip) ?? 0) + 1);
    this.#count++;
    return () => {
      if (counts !== this.#byAddress) return;
      counts.set(ip, (counts.get(ip) as number) - 1);
      this.#count--;
    };
  }

  #forgive(): void {
    this.#byAddress = new Map();
    this.#count = 0;
  }
}
