import { bindLibc } from "../os/libc.ts";

const CLOCK_MONOTONIC = 1;

/** `performance.now()` counts from our start; clients compare with the system's monotonic clock. */
const monotonicOriginMs = ((): number => {
  const libc = bindLibc({ clock_gettime: { parameters: ["i32", "buffer"], result: "i32" } });
  const timespec = new BigInt64Array(2);
  libc.clock_gettime(CLOCK_MONOTONIC, timespec);
  return Number(timespec[0]) * 1e3 + Number(timespec[1]) / 1e6 - performance.now();
})();

/** A point in time to report, in microseconds on both clocks. No deadline is made from one. */
export class DualTimestamp {
  static readonly NEVER: DualTimestamp = new DualTimestamp(0, 0);

  readonly #realtimeMs: number;
  readonly #monotonicMs: number;

  static now(): DualTimestamp {
    return new DualTimestamp(Date.now(), monotonicOriginMs + performance.now());
  }

  private constructor(realtimeMs: number, monotonicMs: number) {
    this.#realtimeMs = realtimeMs;
    this.#monotonicMs = monotonicMs;
  }

  get realtime(): bigint {
    return microseconds(this.#realtimeMs);
  }

  get monotonic(): bigint {
    return microseconds(this.#monotonicMs);
  }
}

export function microseconds(ms: number): bigint {
  return BigInt(Math.max(0, Math.round(ms * 1000)));
}
