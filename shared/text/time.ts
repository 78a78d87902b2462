// Timestamps in microseconds since 1970, as local time.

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
