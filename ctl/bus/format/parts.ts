import {
  Code,
  parseSignature,
  parseType,
  type Type,
} from "../../../shared/dbus/codec/signature.ts";
import type { Value, Variant } from "../../../shared/dbus/values.ts";

/** A value with its type. */
export type Part = readonly [type: Type, value: Value];

export function partsOfBody(signature: string, values: readonly Value[]): Part[] {
  return parseSignature(signature).map((type, at) => [type, values[at]]);
}

/** What a container holds; undefined for a basic value. */
export function contentsOf([{ code, children }, value]: Part): Part[] | undefined {
  if (code === Code.Variant) {
    const variant = value as Variant;
    return [[parseType(variant.signature), variant.value]];
  }
  if (children.length === 0) return undefined;
  const items = [...value as Iterable<Value>];
  return items.map((item, at) => [children[code === Code.Array ? 0 : at], item]);
}

/** C's `%g`: six significant digits, and an exponent only for large and small numbers. */
function formatDouble(value: number): string {
  if (!Number.isFinite(value)) return String(value).replace("Infinity", "inf").toLowerCase();
  if (value === 0) return Object.is(value, -0) ? "-0" : "0";
  // JavaScript rounds an exact half up, and C to the even digit.
  const rounded = Number(value.toExponential(30).replace(/(?<=\.\d{4}[02468])50+e/, "e"));
  const [digits, exponent] = rounded.toExponential(5).split("e");
  if (Number(exponent) >= -4 && Number(exponent) < 6) return String(Number(rounded.toPrecision(6)));
  return `${Number(digits)}e${exponent[0]}${exponent.slice(1).padStart(2, "0")}`;
}

/** A number or a boolean. */
export function formatPlain([type, value]: Part): string {
  return type.code === Code.Double ? formatDouble(value as number) : String(value);
}
