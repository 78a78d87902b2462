import { delay } from "./delay.ts";

export interface BackoffOptions {
  /** An attempt that lasts this long has worked, even if its connection ends later. 1 s by default. */
  readonly stableMs?: number;
  /** Varies each pause by up to half, so that many machines do not try at the same moment. */
  readonly jitter?: boolean;
}

/**
 * The pauses between attempts at something, which double up to a limit. Keep one across
 * reconnections: a peer that accepts each connection and then drops it is then no cause of a busy
 * loop.
 */
export class Backoff {
  readonly #firstMs: number;
  readonly #longestMs: number;
  readonly #options: BackoffOptions;
  #pauseMs = 0;
  #attemptBegan = -Infinity;

  constructor(firstMs: number, longestMs: number, options: BackoffOptions = {}) {
    this.#options = options;
    this.#firstMs = firstMs;
    this.#longestMs = longestMs;
  }

  /** Whether the attempt that has just failed came straight after another that failed. */
  get isRepeating(): boolean {
    return performance.now() - this.#attemptBegan < (this.#options.stableMs ?? 1000);
  }

  /** Waits until it is time for the next attempt. */
  async wait(): Promise<void> {
    this.#pauseMs = this.isRepeating ? Math.min(this.#pauseMs * 2, this.#longestMs) : this.#firstMs;
    await delay(this.#pauseMs * (this.#options.jitter ? 0.5 + Math.random() : 1));
    this.#attemptBegan = performance.now();
  }

  /** Repeats `attempt` until it succeeds. `onFailure` may throw to give up. */
  async retry<T>(attempt: () => Promise<T>, onFailure: (error: unknown) => void): Promise<T> {
    while (true) {
      try {
        return await attempt();
      } catch (error) {
        onFailure(error);
      }
      await this.wait();
    }
  }
}
