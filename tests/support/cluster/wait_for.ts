import { setTimeout as delay } from "node:timers/promises";

export interface WaitOptions {
  /** 30 s by default, which leaves room for a busy machine. */
  timeoutMs?: number;
  /** Text to add to the error, such as a journal. */
  explain?: () => string | Promise<string>;
}

type Truthy<T> = Exclude<T, false | 0 | "" | null | undefined>;

/**
 * Polls until `probe` gives something truthy, and returns that. A probe that throws is tried again.
 * @param what Completes "Timed out waiting for …".
 */
export async function waitFor<T>(
  what: string,
  probe: () => T | Promise<T>,
  { timeoutMs = 30_000, explain }: WaitOptions = {},
): Promise<Truthy<T>> {
  const deadline = performance.now() + timeoutMs;
  for (let pause = 5;; pause = Math.min(pause * 1.5, 200)) {
    let cause: unknown;
    try {
      const value = await probe();
      if (value) return value as Truthy<T>;
    } catch (error) {
      cause = error;
    }
    if (performance.now() > deadline) {
      const message = `Timed out after ${timeoutMs} ms waiting for ${what}`;
      throw new Error(`${message}\n${await explain?.() ?? ""}`, cause ? { cause } : undefined);
    }
    await delay(pause);
  }
}
