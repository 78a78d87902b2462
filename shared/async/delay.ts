import { setTimer } from "./timers.ts";

/** Resolves after `ms`, or as soon as `signal` aborts. */
export function delay(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const finish = (): void => {
      timer.cancel();
      signal?.removeEventListener("abort", finish);
      resolve();
    };
    const timer = setTimer(finish, ms);
    signal?.addEventListener("abort", finish);
  });
}

/** Lets the event loop deal with everything else once. */
export function nextTurn(): Promise<void> {
  return new Promise((resume) => setImmediate(resume));
}
