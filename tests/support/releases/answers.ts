// Comparing what two releases print.
import assert from "node:assert/strict";

/** A later release may add keys to JSON, and nothing else. */
export function withKeysOf(old, now) {
  if (typeof old !== "object" || typeof now !== "object" || !old || !now) return now;
  if (Array.isArray(now)) return now.map((item, at) => withKeysOf(old[at], item));
  return Object.fromEntries(Object.keys(old).map((key) => [key, withKeysOf(old[key], now[key])]));
}

/** Checks that `now` has all that `old` has. */
export function assertHas(now, old): void {
  assert.deepEqual(withKeysOf(old, now), old);
}

/** The keys that hold sentences for people, which a release may reword. */
const SENTENCES = ["message", "cause", "reason", "log"];

/** Of a sentence it keeps the type. Of a value that is `byChance`, all but the digits. */
export function parseMasked(text: string, byChance: readonly string[] = []) {
  return JSON.parse(text, (key, value) => {
    if (SENTENCES.includes(key) && Array.isArray(value)) return "LINES";
    if (SENTENCES.includes(key) && typeof value === "string") return "SENTENCE";
    return byChance.includes(key) ? JSON.stringify(value).replace(/\d+/g, "0") : value;
  });
}
