import { delay } from "./delay.ts";

export interface PollOptions {
  /** The pause between two probes, in milliseconds. */
  readonly interval: number;
  /** In milliseconds. The last probe comes at its end. Without it there is no limit. */
  readonly timeout?: number;
  /** Ends the wait as the timeout does. */
  readonly signal?: AbortSignal;
}

/**
 * Asks until `probe` gives a value other than `false` or `undefined`. A probe that throws ends it.
 * @returns That value, or undefined if the time is up.
 */
export async function poll<T>(
  probe: () => T | false | undefined | Promise<T | false | undefined>,
  { interval, timeout = Infinity, signal }: PollOptions,
): Promise<T | undefined> {
  const end = performance.now() + timeout;
  while (true) {
    const value = await probe();
    if (value !== false && value !== undefined) return value;
    const left = end - performance.now();
    if (left <= 0) return undefined;
    await delay(Math.min(interval, left), signal);
    if (signal?.aborted) return undefined;
  }
}
