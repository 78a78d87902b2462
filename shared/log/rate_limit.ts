import type { LogFields } from "./entry.ts";
import { log } from "./logger.ts";

/** For messages that a peer can cause at will: at most `burst` of them in each period. */
export class RateLimitedLog {
  readonly #burst: number;
  readonly #periodMs: number;
  #count = 0;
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

  #write(level: "info" | "warn", message: string, fields?: LogFields): void {
    this.#level = level;
    if (this.#count++ === 0) Deno.unrefTimer(setTimeout(() => this.#endPeriod(), this.#periodMs));
    if (this.#count <= this.#burst) log[level](message, fields);
    else this.#lastSuppressed = message;
  }

  #endPeriod(): void {
    const suppressed = this.#count - this.#burst;
    if (suppressed > 0) {
      log[this.#level](
        `Suppressed ${suppressed} similar messages, the last: ${this.#lastSuppressed}`,
      );
    }
    this.#count = 0;
    this.#lastSuppressed = "";
  }
}
