import type { Sample } from "../page/view.ts";

const KEPT_SAMPLES = 120;
/** Readings that come closer than this, from several pages, count as one. */
const LEAST_GAP_MS = 2000;
/** Across a longer time in which nobody has asked, an average would mislead. */
const MOST_GAP_MS = 5 * 60_000;

interface Track {
  samples: Sample[];
  time: number;
  cpuSeconds: number;
}

/** The recent CPU and memory of nodes or units, in bounded memory. */
export class Series {
  /** The one that was added to last comes last. */
  readonly #tracks = new Map<string, Track>();
  readonly #maxTracks: number;

  constructor(maxTracks: number) {
    this.#maxTracks = maxTracks;
  }

  /** @param cpuSeconds A counter, which may start again. */
  add(key: string, cpuSeconds: number, memory: number, time: number = Date.now()): void {
    const last = this.#tracks.get(key);
    const gap = time - (last?.time ?? -Infinity);
    if (gap >= 0 && gap < LEAST_GAP_MS) return;
    const samples = last && gap > 0 && gap < MOST_GAP_MS ? last.samples : [];
    if (last && samples === last.samples && cpuSeconds >= last.cpuSeconds) {
      const cpu = Math.round((cpuSeconds - last.cpuSeconds) / gap * 1e6) / 1000;
      if (samples.push([time, cpu, memory]) > KEPT_SAMPLES) samples.shift();
    }
    this.#tracks.delete(key);
    this.#tracks.set(key, { samples, time, cpuSeconds });
    const [oldest] = this.#tracks.keys();
    if (this.#tracks.size > this.#maxTracks) this.#tracks.delete(oldest);
  }

  get(key: string): readonly Sample[] {
    return this.#tracks.get(key)?.samples ?? [];
  }
}
