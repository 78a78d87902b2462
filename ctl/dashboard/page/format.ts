// Numbers and times, as people read them.

export function count(value: number): string {
  return value.toLocaleString("en");
}

/** Such as "1 node" or "1,200 nodes". */
export function plural(value: number, noun: string): string {
  return `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/** A length of time in its largest unit. */
export function duration(milliseconds: number): string {
  const seconds = Math.max(0, milliseconds) / 1000;
  if (seconds < 1) return `${Math.floor(seconds * 1000)} ms`;
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  if (seconds < 2 * 3600) return `${Math.floor(seconds / 60)} min`;
  if (seconds < 48 * 3600) return `${Math.floor(seconds / 3600)} h`;
  return `${Math.floor(seconds / 86400)} d`;
}

/** An age. A healthy node's stays "just now" from one heartbeat to the next. */
export function age(milliseconds: number): string {
  return milliseconds < 15_000 ? "just now" : `${duration(milliseconds)} ago`;
}

/** As systemd writes a size. */
export function bytes(value: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(value, 1)) / 10), 4);
  return `${(value / 1024 ** power).toFixed(power && 1)}${"BKMGT"[power]}`;
}
