export type Limiter = <T>(work: () => Promise<T>) => Promise<T>;

/** Runs at most `size` pieces of work at once, and the rest in turn. */
export function limiter(size: number): Limiter {
  const waiting = new Set<() => void>();
  let free = size;
  return async (work) => {
    if (free > 0) free--;
    else await new Promise<void>((admit) => waiting.add(admit));
    try {
      return await work();
    } finally {
      const [admit] = waiting;
      if (waiting.delete(admit)) admit();
      else free++;
    }
  };
}
