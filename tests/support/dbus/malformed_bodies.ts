import type { Body } from "../../../shared/dbus/codec/body.ts";
import { hex } from "./frames.ts";

/** One little-endian body for each way of breaking the specification's marshalling rules. */
export const MALFORMED_BODIES: [fault: string, body: Body][] = [
  ["a value is missing", "u", ""],
  ["a number is cut short", "t", "01000000"],
  ["bytes are left over", "y", "0100"],
  ["there are bytes but no signature", "", "00"],
  ["padding is not zero", "yu", "01000100 01000000"],
  ["padding before a struct is not zero", "y(y)", "01000000 00000001 01"],
  ["a boolean is 2", "b", "02000000"],
  ["a boolean in an array is 2", "ab", "04000000 02000000"],
  ["a string lacks its NUL", "s", "01000000 6161"],
  ["a string holds a NUL", "s", "02000000 610000"],
  ["a string is longer than the body", "s", "ffffffff 6100"],
  ["UTF-8 is cut short", "s", "01000000 c300"],
  ["UTF-8 is overlong", "s", "02000000 c08000"],
  ["UTF-8 holds a surrogate", "s", "03000000 eda08000"],
  ["UTF-8 is past U+10FFFF", "s", "04000000 f4908080 00"],
  ["a path is empty", "o", "00000000 00"],
  ["a path ends in a slash", "o", "03000000 2f612f00"],
  ["a path holds a dash", "o", "02000000 2f2d00"],
  ["a signature is unfinished", "g", "016100"],
  ["a variant has no type", "v", "0000"],
  ["a variant has two types", "v", "02797900 0101"],
  ["a variant holds a bare dictionary entry", "v", "047b7979 7d000000 0101"],
  ["an array is longer than the body", "ay", "02000000 01"],
  ["an array ends inside a number", "auy", "03000000 01000000"],
  ["an array ends inside a string", "as", "05000000 01000000 6100"],
  ["an empty array lacks its padding", "at", "00000000"],
  ["an array's length counts its padding", "at", "0c000000 00000000 01000000 00000000"],
].map(([fault, signature, bytes]) => [fault, { signature, littleEndian: true, bytes: hex(bytes) }]);
