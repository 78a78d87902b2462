// The values of a unit file, read as systemd reads them. Each parser gives undefined for bad text.
import { parseCInteger } from "../../../shared/text/literals.ts";
import { parseDuration } from "../../../shared/text/time.ts";
import { UINT64_MAX } from "./format_number.ts";

export function parseCount(text: string, least = 0n, most = UINT64_MAX): bigint | undefined {
  const count = parseCInteger(text);
  return count !== undefined && count >= least && count <= most ? count : undefined;
}

const SIZE_SUFFIXES = ["", "B", "K", "M", "G", "T", "P", "E"];

/** Reads `512M`, `1.5G` or `1G 512M`, where each suffix is `base` times the one before. */
export function parseSize(text: string, base = 1024n): bigint | undefined {
  const part = /\s*\+?(\d+)(?:\.(\d*))?\s*([BKMGTPE]?)/gy;
  let [size, lastRank] = [0n, Infinity];
  for (const [, whole, fraction = "", suffix] of text.matchAll(part)) {
    const rank = SIZE_SUFFIXES.indexOf(suffix);
    if (rank >= lastRank) return undefined;
    lastRank = rank;
    const factor = base ** BigInt(Math.max(rank - 1, 0));
    size += BigInt(whole + fraction) * factor / 10n ** BigInt(fraction.length);
  }
  return text !== "" && text.replace(part, "") === "" && size <= UINT64_MAX ? size : undefined;
}

/** Reads `12.5%`, `125‰` or `1250‱` as ten-thousandths. */
export function parseShare(text: string): number | undefined {
  const [, number, sign] = /^(\d{1,7}(?:\.\d+)?)([%‰‱])$/.exec(text) ?? [];
  return number === undefined ? undefined : Number(number) * 10 ** "‱‰%".indexOf(sign);
}

export function parseMicroseconds(text: string): bigint | undefined {
  const microseconds = Math.round(parseDuration(text) * 1000);
  if (microseconds === Infinity) return UINT64_MAX;
  return Number.isSafeInteger(microseconds) ? BigInt(microseconds) : undefined;
}

export function parseInteger(text: string, least: number, most: number): number | undefined {
  const number = /^-?\d+$/.test(text) ? Number(text) : NaN;
  return number >= least && number <= most ? number : undefined;
}

const MAX_CPUS = 8192;

/** Reads `0-3,8` as one bit per CPU or memory node. */
export function parseBitSet(text: string): Uint8Array | undefined {
  const bytes: number[] = [];
  for (const range of text.match(/[^\s,]+/g) ?? []) {
    const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(range) ?? [];
    if (!(Number(first) <= Number(last) && Number(last) < MAX_CPUS)) return undefined;
    for (let bit = Number(first); bit <= Number(last); bit++) bytes[bit >> 3] |= 1 << (bit & 7);
  }
  return Uint8Array.from(bytes);
}
