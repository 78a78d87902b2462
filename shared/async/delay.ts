/** A timer set for longer than this fires at once. It is over 24 days. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** Resolves after `ms`, or as soon as `signal` aborts. */
export function delay(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const finish = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", finish);
      resolve();
    };
    const timer = setTimeout(finish, ms);
    signal?.addEventListener("abort", finish);
  });
}

/** Waits for `work`, for `ms` at most if given. Resolves to undefined if the time ran out. */
export async function within<T>(ms: number | undefined, work: Promise<T>): Promise<T | undefined> {
  if (ms === undefined) return work;
  const finished = new AbortController();
  try {
    return await Promise.race([work, delay(ms, finished.signal).then(() => undefined)]);
  } finally {
    finished.abort();
  }
}
