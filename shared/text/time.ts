// Times as text. A timestamp is in microseconds since 1970, and is shown as local time.

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

function pad(number: number, length = 2): string {
  return String(number).padStart(length, "0");
}

function toDate(microseconds: bigint): Date {
  return new Date(Number(microseconds / 1000n));
}

function clock(date: Date): string {
  return `${pad(date.getHours())}:${pad(date.getMinutes())}:${pad(date.getSeconds())}`;
}

/** As in `2026-12-18 20:44:46,151+0100`. */
export function fullTime(microseconds: bigint): string {
  const date = toDate(microseconds);
  const day = `${date.getFullYear()}-${pad(date.getMonth() + 1)}-${pad(date.getDate())}`;
  const offset = Math.abs(date.getTimezoneOffset());
  const zone = (date.getTimezoneOffset() > 0 ? "-" : "+") + pad(Math.floor(offset / 60)) +
    pad(offset % 60);
  return `${day} ${clock(date)},${pad(date.getMilliseconds(), 3)}${zone}`;
}

/** As in `Dec 18 20:44:46`. */
export function journalTime(microseconds: bigint): string {
  const date = toDate(microseconds);
  return `${MONTHS[date.getMonth()]} ${pad(date.getDate())} ${clock(date)}`;
}

/** As in `20:44:46.151`. */
export function clockTime(date: Date): string {
  return `${clock(date)}.${pad(date.getMilliseconds(), 3)}`;
}

/** systemd's units of time, in microseconds and with their spellings. It writes the first. */
const UNITS: readonly (readonly [microseconds: number, ...spellings: string[]])[] = [
  [31_557_600e6, "y", "year", "years"],
  [2_629_800e6, "month", "months", "M"],
  [604_800e6, "w", "week", "weeks"],
  [86_400e6, "d", "day", "days"],
  [3600e6, "h", "hr", "hour", "hours"],
  [60e6, "min", "m", "minute", "minutes"],
  [1e6, "s", "sec", "second", "seconds", ""],
  [1e3, "ms", "msec"],
  [1, "us", "usec", "µs", "μs"],
];

/** Reads a time such as `90`, `1min 30s`, `250ms` or `infinity` as milliseconds; else `NaN`. */
export function parseDuration(text: string): number {
  if (text === "infinity") return Infinity;
  const part = /(\d+(?:\.\d+)?|\.\d+)(?![\d.])\s*([a-zMµμ]*)\s*/g;
  if (text === "" || text.replace(part, "") !== "") return NaN;
  const factorOf = (spelling: string): number =>
    UNITS.find((unit) => unit.includes(spelling))?.[0] ?? NaN;
  return [...text.matchAll(part)]
    .reduce((sum, [, count, unit]) => sum + Number(count) * (factorOf(unit) / 1000), 0);
}

/** As systemd writes a span of time: `1min 30s`, or `1.500000s`. */
export function formatDuration(microseconds: bigint): string {
  const parts: string[] = [];
  for (const [size, suffix] of UNITS) {
    const [count, rest] = [microseconds / BigInt(size), microseconds % BigInt(size)];
    if (count === 0n) continue;
    const hasFraction = size <= 1e6 && rest > 0n;
    parts.push(`${count}${hasFraction ? `.${pad(Number(rest), Math.log10(size))}` : ""}${suffix}`);
    microseconds = hasFraction ? 0n : rest;
  }
  return parts.join(" ") || "0";
}

/** A span of time in its two largest units, as in `3h 12min`. */
export function roughDuration(seconds: number): string {
  if (seconds < 1) return "0s";
  return formatDuration(BigInt(Math.floor(seconds)) * 1_000_000n).split(" ").slice(0, 2).join(" ");
}

/** The time since then, roughly. Empty if it is in the future. */
export function timeSince(microseconds: bigint): string {
  const seconds = (BigInt(Date.now()) * 1000n - microseconds) / 1_000_000n;
  return seconds < 0n ? "" : roughDuration(Number(seconds));
}
