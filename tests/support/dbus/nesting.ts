// Bodies nested to a chosen depth, marshalled here because the writer refuses to go past the limit.
import type { Body } from "../../../shared/dbus/codec/body.ts";

/**
 * One value whose containers are `layers`, from the outside in: `v` is a variant, `(` a struct,
 * `a` an array and `{` a dictionary, each holding one item, and `0` an array holding none. A byte
 * lies at the centre.
 */
export function nested(layers: string): Body {
  const signatureAt = (at: number): string => {
    if (at === layers.length) return "y";
    if (layers[at] === "v") return "v";
    const inner = signatureAt(at + 1);
    return layers[at] === "(" ? `(${inner})` : layers[at] === "{" ? `a{y${inner}}` : `a${inner}`;
  };
  const bytes: number[] = [];
  const align = (to: number): void => {
    while (bytes.length % to !== 0) bytes.push(0);
  };
  const write = (at: number): void => {
    const layer = layers[at];
    if (layer === undefined) return void bytes.push(7);
    if (layer === "v") {
      const signature = signatureAt(at + 1);
      bytes.push(signature.length, ...new TextEncoder().encode(signature), 0);
    }
    if (layer === "(") align(8);
    if (layer === "v" || layer === "(") return write(at + 1);
    align(4);
    const lengthAt = bytes.push(0, 0, 0, 0) - 4;
    if (layer === "{" || layers[at + 1] === "(") align(8);
    const start = bytes.length;
    if (layer === "{") bytes.push(1);
    if (layer !== "0") write(at + 1);
    bytes.splice(lengthAt, 2, (bytes.length - start) & 0xff, (bytes.length - start) >> 8);
  };
  write(0);
  return { signature: signatureAt(0), littleEndian: true, bytes: Uint8Array.from(bytes) };
}
