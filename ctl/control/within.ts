/** Resolves as `work` does, or with `undefined` after `milliseconds`. */
export async function within<T>(
  milliseconds: number | undefined,
  work: Promise<T>,
): Promise<T | undefined> {
  if (milliseconds === undefined) return work;
  const { promise: elapsed, resolve } = Promise.withResolvers<undefined>();
  const timer = setTimeout(() => resolve(undefined), milliseconds);
  try {
    return await Promise.race([work, elapsed]);
  } finally {
    clearTimeout(timer);
  }
}
