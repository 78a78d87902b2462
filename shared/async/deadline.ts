import { TimeoutError } from "../dbus/errors.ts";
import { MAX_TIMER_MS, setTimer } from "./timers.ts";

export interface DeadlineOptions {
  /** In milliseconds. Without it there is no limit. */
  timeout?: number;
  signal?: AbortSignal;
  /** Makes the error for the deadline. The default is a {@linkcode TimeoutError}. */
  timeoutError?: () => Error;
}

/**
 * Waits for `work`, which goes on even if the wait ends early.
 * @throws {TimeoutError} At the deadline; or the signal's reason once it is aborted.
 */
export function deadline<T>(
  work: Promise<T>,
  { timeout = Infinity, signal, timeoutError = () => new TimeoutError() }: DeadlineOptions = {},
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

/** For a `catch` after a wait that is allowed to run out. It passes on every other failure. */
export function ignoreTimeout(error: unknown): undefined {
  if (!(error instanceof TimeoutError)) throw error;
}
