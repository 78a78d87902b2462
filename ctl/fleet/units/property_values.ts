// systemd's property values: to text and JSON, and from the text of a unit file.
import type { Value, Variant } from "../../../shared/dbus/values.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { parseDuration } from "../../../shared/text/time.ts";

const UINT64_MAX = 2n ** 64n - 1n;
const UINT32_MAX = 2 ** 32 - 1;

/** With variants unwrapped, dictionaries as objects and bytes as numbers. */
export function toPlain(value: Value): unknown {
  if (typeof value !== "object") return value;
  if (value instanceof Uint8Array) return [...value];
  if (Array.isArray(value)) return value.map(toPlain);
  if (!(value instanceof Map)) return toPlain(value.value);
  return Object.fromEntries([...value].map(([key, item]) => [String(key), toPlain(item)]));
}

/** On one line, in the manner of `systemctl show`. */
export function formatValue(value: Value): string {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "object") return value === UINT64_MAX ? "infinity" : String(value);
  if (value instanceof Uint8Array) return value.toHex();
  if (value instanceof Map) return formatValue([...value]);
  if (!Array.isArray(value)) return formatValue(value.value);
  return value.map((item) =>
    Array.isArray(item) ? `{ ${item.map(formatValue).join(" ; ")} }` : formatValue(item)
  ).join(" ");
}

function parseCount(text: string): bigint | undefined {
  if (text === "infinity" || text === "") return UINT64_MAX;
  const [, whole, fraction = "", suffix] = /^(\d+)(?:\.(\d+)(?=[A-Z]))?([KMGTP]?)$/.exec(text) ??
    [];
  if (whole === undefined) return undefined;
  const factor = 1024n ** BigInt(suffix ? "KMGTP".indexOf(suffix) + 1 : 0);
  const count = BigInt(whole + fraction) * factor / 10n ** BigInt(fraction.length);
  return count <= UINT64_MAX ? count : undefined;
}

function parseMicroseconds(text: string): bigint | undefined {
  if (text === "infinity" || text === "") return UINT64_MAX;
  const microseconds = Math.round(parseDuration(text) * 1000);
  return Number.isSafeInteger(microseconds) ? BigInt(microseconds) : undefined;
}

function parseInteger(text: string, least: number, most: number): number | undefined {
  const number = /^-?\d+$/.test(text) ? Number(text) : NaN;
  return number >= least && number <= most ? number : undefined;
}

function parseBoolean(text: string): boolean | undefined {
  if (/^(yes|true|on|1)$/i.test(text)) return true;
  return /^(no|false|off|0)$/i.test(text) ? false : undefined;
}

/** Reads `0-3,8` as one bit per CPU or memory node. */
function parseBitSet(text: string): Uint8Array | undefined {
  const bytes: number[] = [];
  for (const range of text.split(/[\s,]+/).filter((range) => range !== "")) {
    const [, first, last = first] = /^(\d{1,4})(?:-(\d{1,4}))?$/.exec(range) ?? [];
    if (first === undefined || Number(first) > Number(last)) return undefined;
    for (let bit = Number(first); bit <= Number(last); bit++) bytes[bit >> 3] |= 1 << (bit & 7);
  }
  return Uint8Array.from(bytes);
}

type Parser = readonly [expected: string, parse: (text: string) => Value | undefined];

const DURATION: Parser = ["a time such as 30s, or infinity", parseMicroseconds];

const PARSERS = new Map<string, Parser>([
  ["s", ["text", (text) => text]],
  ["as", ["words", (text) => text.split(/\s+/).filter((word) => word !== "")]],
  ["ay", ["numbers and ranges such as 0-3,8", parseBitSet]],
  ["b", ["yes or no", parseBoolean]],
  ["i", ["a whole number", (text) => parseInteger(text, -(2 ** 31), 2 ** 31 - 1)]],
  ["u", ["a whole number", (text) => parseInteger(text, 0, UINT32_MAX)]],
  ["t", ["a number, a size such as 512M, or infinity", parseCount]],
]);

function parsePercentage(text: string): number {
  return /^\d{1,9}(\.\d+)?%$/.test(text) ? parseFloat(text) / 100 : NaN;
}

/**
 * Turns `Key=value`, as a unit file has it, into a property. `current` tells each property's type.
 * @throws {UserError} If the unit has no such property, or the value does not fit it.
 */
export function parseAssignment(
  [key, text]: readonly [string, string],
  current: ReadonlyMap<string, Variant>,
): [string, Variant] {
  const refuse = (why: string): UserError => new UserError(`Cannot set ${key}=${text}: ${why}`);
  const share = parsePercentage(text);
  if (key === "CPUQuota") {
    if (text !== "" && !(share > 0)) throw refuse("expected a percentage such as 50%");
    const value = text === "" ? UINT64_MAX : BigInt(Math.round(share * 1e6));
    return ["CPUQuotaPerSecUSec", { signature: "t", value }];
  }
  if (/^(Memory(Min|Low|High|Max|SwapMax)|TasksMax)$/.test(key) && share <= 1) {
    return [`${key}Scale`, { signature: "u", value: Math.round(share * UINT32_MAX) }];
  }
  const name = current.has(key) ? key : key.replace(/Sec$/, "USec");
  const signature = current.get(name)?.signature;
  if (signature === undefined) throw refuse("the unit has no such property");
  const isSpan = signature === "t" && name !== key;
  const [expected, parse] = isSpan ? DURATION : PARSERS.get(signature) ?? [];
  if (parse === undefined) throw refuse(`its type '${signature}' can only be set through the API`);
  const value = parse(text);
  if (value === undefined) throw refuse(`expected ${expected}`);
  return [name, { signature, value }];
}
