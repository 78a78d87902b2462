import { MAX_TIMER_MS, setTimer } from "./timers.ts";

class DeadlineError extends Error {
  override name = "TimeoutError";
  override message = "Timed out";
}

export interface DeadlineOptions {
  /** In milliseconds. Without it there is no limit. */
  timeout?: number;
  signal?: AbortSignal;
  /** Makes the error for the deadline. The default is one that `isTimeout` knows. */
  timeoutError?: () => Error;
}

/**
 * Waits for `work`, which goes on even if the wait ends early.
 * @throws At the deadline; or the signal's reason once it is aborted.
 */
export function deadline<T>(
  work: Promise<T>,
  { timeout = Infinity, signal, timeoutError = () => new DeadlineError() }: DeadlineOptions = {},
): Promise<T> {
  return new Promise((resolve, reject) => {
    const settle = <Outcome>(how: (outcome: Outcome) => void) => (outcome: Outcome): void => {
      timer?.cancel();
      signal?.removeEventListener("abort", abort);
      how(outcome);
    };
    const fail = settle(reject);
    const abort = (): void => fail(signal?.reason);
    const timer = timeout > MAX_TIMER_MS
      ? undefined
      : setTimer(() => fail(timeoutError()), timeout);
    signal?.addEventListener("abort", abort);
    if (signal?.aborted) abort();
    work.then(settle(resolve), fail);
  });
}

/** Whether a deadline has passed: one of ours, of an `AbortSignal`, or of a D-Bus call. */
export function isTimeout(error: unknown): boolean {
  return error instanceof Error && error.name === "TimeoutError";
}

/** For a `catch` after a wait that is allowed to run out. It passes on every other failure. */
export function ignoreTimeout(error: unknown): undefined {
  if (!isTimeout(error)) throw error;
}
