import type { LogFields } from "./entry.ts";
import { log } from "./logger.ts";

/** For warnings that a peer can cause at will: at most `burst` of them in each period. */
export class RateLimitedLog {
  readonly #burst: number;
  readonly #periodMs: number;
  #count = 0;
  #lastSuppressed = "";

  constructor(burst: number, periodMs: number) {
    this.#burst = burst;
    this.#periodMs = periodMs;
  }

  warn(message: string, fields?: LogFields): void {
    if (this.#count++ === 0) Deno.unrefTimer(setTimeout(() => this.#endPeriod(), this.#periodMs));
    if (this.#count <= this.#burst) log.warn(message, fields);
    else this.#lastSuppressed = message;
  }

  #endPeriod(): void {
    const suppressed = this.#count - this.#burst;
    if (suppressed > 0) {
      log.warn(`Suppressed ${suppressed} similar messages, the last: ${this.#lastSuppressed}`);
    }
    this.#count = 0;
    this.#lastSuppressed = "";
  }
}
