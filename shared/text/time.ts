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

const MILLISECONDS = new Map(Object.entries({
  us: 0.001,
  ms: 1,
  "": 1000,
  s: 1000,
  sec: 1000,
  m: 60_000,
  min: 60_000,
  h: 3_600_000,
  d: 86_400_000,
}));

/** Reads a time such as `90`, `1min 30s` or `250ms` as milliseconds; `NaN` if it is none. */
export function parseDuration(text: string): number {
  const part = /(\d+(?:\.\d+)?)\s*([a-z]*)\s*/g;
  if (text === "" || text.replace(part, "") !== "") return NaN;
  return [...text.matchAll(part)]
    .reduce((sum, [, count, unit]) => sum + Number(count) * (MILLISECONDS.get(unit) ?? NaN), 0);
}
