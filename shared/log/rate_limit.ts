import { setTimer } from "../async/timers.ts";
import type { LogFields } from "./entry.ts";
import { log } from "./logger.ts";

/** For messages that a peer can cause at will: at most `burst` of them in each period. */
export class RateLimitedLog {
  readonly #burst: number;
  readonly #periodMs: number;
  readonly #written = new Set<string>();
  #count = 0;
  #suppressed = 0;
  #lastSuppressed = "";
  #level: "info" | "warn" = "warn";

  constructor(burst: number, periodMs: number) {
    this.#burst = burst;
    this.#periodMs = periodMs;
  }

  info(message: string, fields?: LogFields): void {
    this.#write("info", message, fields);
  }

  warn(message: string, fields?: LogFields): void {
    this.#write("warn", message, fields);
  }

  /** Leaves out repeats within a period, so that one peer's retries do not hide another's fault. */
  warnOnce(message: string, fields?: LogFields): void {
    if (this.#written.has(message)) this.#suppress(message);
    else if (this.#write("warn", message, fields)) this.#written.add(message);
  }

  /** Returns whether there was room for it. */
  #write(level: "info" | "warn", message: string, fields?: LogFields): boolean {
    this.#level = level;
    if (this.#count++ === 0) setTimer(() => this.#endPeriod(), this.#periodMs).unref();
    if (this.#count <= this.#burst) log[level](message, fields);
    else this.#suppress(message);
    return this.#count <= this.#burst;
  }

  #suppress(message: string): void {
    this.#suppressed++;
    this.#lastSuppressed = message;
  }

  #endPeriod(): void {
    const suppressed = this.#suppressed;
    if (suppressed > 0) {
      log[this.#level](
        `Suppressed ${suppressed} similar messages, the last: ${this.#lastSuppressed}`,
      );
    }
    this.#count = this.#suppressed = 0;
    this.#written.clear();
    this.#lastSuppressed = "";
  }
}
