/**
 * A D-Bus value in JavaScript.
 *
 * | D-Bus | JavaScript |
 * |---|---|
 * | `y n q i u h d` | `number` |
 * | `x t` | `bigint` |
 * | `b` | `boolean` |
 * | `s o g` | `string` |
 * | `v` | {@linkcode Variant} |
 * | `ay` | `Uint8Array` |
 * | `a{..}` | `Map` |
 * | other arrays, structs | `Array` |
 */
export type Value =
  | number
  | bigint
  | boolean
  | string
  | Variant
  | Uint8Array
  | Map<Value, Value>
  | Value[];

/** A value with its own signature. */
export interface Variant {
  readonly signature: string;
  readonly value: Value;
}

/** With variants unwrapped, dictionaries as objects and bytes as numbers. */
export function toPlain(value: Value): unknown {
  if (typeof value !== "object") return value;
  if (value instanceof Uint8Array) return [...value];
  if (Array.isArray(value)) return value.map(toPlain);
  if (!(value instanceof Map)) return toPlain(value.value);
  return Object.fromEntries([...value].map(([key, item]) => [String(key), toPlain(item)]));
}
