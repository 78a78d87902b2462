import type { Bus } from "../dbus/bus.ts";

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

/** dbus-daemon allows a connection 128 pending replies, and refuses the next call. */
const CALLS_AT_ONCE = 100;

/** The same bus, on which a command may address thousands of nodes at once. */
export function limitCalls(bus: Bus): Bus {
  const limit = limiter(CALLS_AT_ONCE);
  return {
    call: (target, method, args, options) => limit(() => bus.call(target, method, args, options)),
    listen: (filter, signal, handler) => bus.listen(filter, signal, handler),
    closed: bus.closed,
    close: () => bus.close(),
  };
}
