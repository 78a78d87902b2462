import { MAX_TIMER_MS } from "../../shared/async/delay.ts";
import { UserError } from "../../shared/text/errors.ts";
import type { Options } from "./options.ts";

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

/** The milliseconds that an option gives. @throws {UserError} If its value is no time. */
export function durationOption(options: Options, name: "timeout" | "settle"): number | undefined {
  const text = options.get(name);
  if (text === undefined) return undefined;
  const duration = parseDuration(text);
  if (duration <= MAX_TIMER_MS && (duration > 0 || name === "settle")) return duration;
  throw new UserError(`Cannot use --${name} '${text}': expected a time such as 30s, up to 24d`);
}

/** Splits nodes into batches of `N` or `N%`, rounded down to at least one. @throws {UserError} */
export function splitIntoBatches<T>(nodes: readonly T[], size: string | undefined): T[][] {
  if (size === undefined) return [[...nodes]];
  const [, digits = "0", percent] = /^(\d+)(%?)$/.exec(size) ?? [];
  const number = Number(digits);
  if (number === 0 || (percent && number > 100)) {
    throw new UserError(`Cannot use --batch '${size}': expected a number of nodes, or 1% to 100%`);
  }
  const length = percent ? Math.max(1, Math.floor(nodes.length * number / 100)) : number;
  const batches: T[][] = [];
  for (let at = 0; at < nodes.length; at += length) batches.push(nodes.slice(at, at + length));
  return batches;
}
