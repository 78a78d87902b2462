// JSON is written here because JSON.stringify can print neither a 64-bit integer as a number nor
// an object's keys in their own order.
import { Code } from "../../../shared/dbus/codec/signature.ts";
import { toJson } from "../../terminal/output.ts";
import { contentsOf, type Part } from "./parts.ts";

export type Json = null | boolean | number | bigint | string | Json[] | Map<string, Json>;

/** An object of these fields, leaving out the undefined ones. */
export function objectOf(fields: Record<string, Json | undefined>): Json {
  return new Map(Object.entries(fields).filter(([, it]) => it !== undefined) as [string, Json][]);
}

function jsonOf(part: Part): Json {
  const [{ code }, value] = part;
  const contents = contentsOf(part);
  if (contents === undefined) return value as Json;
  if (code === Code.Variant) return typedJson(contents[0]);
  const items = contents.map(jsonOf);
  if (!(value instanceof Map)) return items;
  return new Map((items as [Json, Json][]).map(([key, item]) => [String(key), item]));
}

export function typedJson(part: Part): Json {
  return objectOf({ type: part[0].signature, data: jsonOf(part) });
}

export function bodyJson(signature: string, parts: readonly Part[]): Json {
  return objectOf({ type: signature, data: parts.map(jsonOf) });
}

export function formatJson(json: Json, form: "short" | "pretty", margin = "\n"): string {
  if (typeof json === "bigint") return String(json);
  if (typeof json !== "object" || json === null) return toJson(json);
  const [colon, inner, outer] = form === "pretty" ? [" : ", `${margin}\t`, margin] : [":", "", ""];
  const items = Array.isArray(json)
    ? json.map((item) => formatJson(item, form, inner))
    : [...json].map(([key, item]) => toJson(key) + colon + formatJson(item, form, inner));
  const [open, close] = Array.isArray(json) ? "[]" : "{}";
  return items.length === 0 ? open + close : open + inner + items.join(`,${inner}`) + outer + close;
}
