import type { CallOptions } from "../dbus/bus.ts";
import { TimeoutError } from "../dbus/errors.ts";
import { MAX_TIMER_MS } from "./delay.ts";

/**
 * Waits for `work`, without limit unless one is given.
 * @throws {TimeoutError} At the deadline; or the signal's reason once it is aborted.
 */
export function deadline<T>(work: Promise<T>, { timeout, signal }: CallOptions = {}): Promise<T> {
  return new Promise((resolve, reject) => {
    const fail = (reason: unknown): void => {
      cleanUp();
      reject(reason);
    };
    const abort = (): void => fail(signal?.reason);
    const timer = timeout === undefined || timeout > MAX_TIMER_MS
      ? undefined
      : setTimeout(() => fail(new TimeoutError()), timeout);
    const cleanUp = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
    };
    signal?.addEventListener("abort", abort);
    if (signal?.aborted) abort();
    work.then((value) => {
      cleanUp();
      resolve(value);
    }, fail);
  });
}
