// Statistics and tables.

export function percentile(samples: readonly number[], fraction: number): number {
  const sorted = samples.toSorted((a, b) => a - b);
  return sorted[Math.min(Math.floor(sorted.length * fraction), sorted.length - 1)] ?? NaN;
}

export function median(samples: readonly number[]): number {
  return percentile(samples, 0.5);
}

/** How many milliseconds `work` takes. */
export async function timed(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

export async function repeat<T>(times: number, work: () => Promise<T>): Promise<T[]> {
  const results = [];
  for (let i = 0; i < times; i++) results.push(await work());
  return results;
}

/** Times `work` after as many runs again, which let the compiler settle. */
export async function warm(
  times: number,
  work: (() => Promise<unknown>) | undefined,
): Promise<number[]> {
  if (work === undefined) return [];
  await repeat(times, work);
  return await repeat(times, () => timed(work));
}

/** Runs `work` `times` times, `width` at once. */
export async function inFlight(width: number, times: number, work: () => Promise<unknown>) {
  let started = 0;
  await Promise.all(Array.from({ length: width }, async () => {
    while (started++ < times) await work();
  }));
}

export function duration(ms: number): string {
  if (Number.isNaN(ms)) return "";
  if (ms >= 1000) return `${(ms / 1000).toFixed(2)} s`;
  return ms >= 1 ? `${ms.toPrecision(3)} ms` : `${Math.round(ms * 1000)} µs`;
}

export function megabytes(bytes: number): string {
  return Number.isNaN(bytes) ? "" : `${(bytes / 2 ** 20).toFixed(1)} MB`;
}

/** A ratio, with the target that it met or missed. */
export function ratio(value: number, target?: number): string {
  if (Number.isNaN(value)) return "";
  if (target === undefined) return value.toFixed(2);
  return `${value.toFixed(2)} (${value <= target ? "≤" : "misses"} ${target})`;
}

/** Prints a Markdown table. */
export function printTable(titles: string[], rows: string[][]): void {
  const widths = titles.map((title, i) => Math.max(title.length, ...rows.map((r) => r[i].length)));
  const line = (cells: string[]) => `| ${cells.map((c, i) => c.padEnd(widths[i])).join(" | ")} |`;
  const rule = widths.map((width) => "-".repeat(width));
  console.log(`\n${[titles, rule, ...rows].map(line).join("\n")}\n`);
}
