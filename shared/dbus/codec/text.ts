// Strings as D-Bus carries them: UTF-8 with no NUL. Each function takes a range, to spare the
// callers a view per string.
import { ProtocolError } from "../errors.ts";

const SLASH = 0x2f;
const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

function decodeUtf8(bytes: Uint8Array): string {
  if (bytes.includes(0)) throw new ProtocolError("A string holds a NUL byte");
  try {
    return decoder.decode(bytes);
  } catch {
    throw new ProtocolError("A string is not valid UTF-8");
  }
}

// The same few names arrive in every message. Remembering them spares decoding each again, and
// hashing it again for each lookup in a Map.
const MAX_REMEMBERED_LENGTH = 96;
const remembered: string[] = new Array(1024).fill("");

function spells(text: string, bytes: Uint8Array, start: number): boolean {
  for (let i = 0; i < text.length; i++) if (text.charCodeAt(i) !== bytes[start + i]) return false;
  return true;
}

/** @throws {ProtocolError} If the range is not a valid string. */
export function decodeText(bytes: Uint8Array, start: number, end: number): string {
  const length = end - start;
  if (length > MAX_REMEMBERED_LENGTH) return decodeUtf8(bytes.subarray(start, end));
  let hash = length;
  // Signatures are short, and can differ in any one letter.
  const step = length > 8 ? 2 : 1;
  for (let at = end - 1; at >= start; at -= step) hash = (hash * 31 + bytes[at]) & 0xfffff;
  const slot = (hash ^ (hash >>> 10)) & (remembered.length - 1);
  const known = remembered[slot];
  if (known.length === length && spells(known, bytes, start)) return known;
  const range = bytes.subarray(start, end);
  if (!isAscii(bytes, start, end)) return decodeUtf8(range);
  return remembered[slot] = Reflect.apply(String.fromCharCode, undefined, range);
}

/** @throws {ProtocolError} If the range is not a valid string. */
export function checkText(bytes: Uint8Array, start: number, end: number): void {
  if (!isAscii(bytes, start, end)) decodeUtf8(bytes.subarray(start, end));
}

/** Whether the range is ASCII without a NUL. */
function isAscii(bytes: Uint8Array, start: number, end: number): boolean {
  // Goes negative for a NUL, and gains bit 7 for a byte outside ASCII.
  let seen = 0;
  for (let at = start; at < end; at++) seen |= bytes[at] | (bytes[at] - 1);
  return (seen & ~0x7f) === 0;
}

const IS_WORD_BYTE = Uint8Array.from({ length: 256 }, (_, byte) => {
  return /\w/.test(String.fromCharCode(byte)) ? 1 : 0;
});

/** @throws {ProtocolError} If the range is not a valid object path. */
export function checkObjectPath(bytes: Uint8Array, start: number, end: number): void {
  let valid = end > start && bytes[start] === SLASH;
  for (let at = start + 1; at < end; at++) {
    if (IS_WORD_BYTE[bytes[at]] === 1) continue;
    if (bytes[at] !== SLASH || bytes[at - 1] === SLASH || at === end - 1) valid = false;
  }
  if (!valid) throw new ProtocolError("An object path is malformed");
}
