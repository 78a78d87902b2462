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
