import assert from "node:assert/strict";
import { formatToken, parseToken } from "./token.ts";

const TOKEN = {
  name: "web1",
  addresses: ["main", "2001:db8::1"],
  port: 842,
  fingerprint: "ab".repeat(32),
  secret: new Uint8Array(24).fill(7),
};

Deno.test("parseToken() reads a token, alone or in the line that invite prints", () => {
  const word = formatToken(TOKEN);
  for (const text of [word, `# web1\r\n./bluechi join ${word}\r\n`]) {
    assert.deepEqual(parseToken(text), TOKEN);
  }
});

Deno.test("a token is of version 2 only for a pattern, or for an address with its own port", () => {
  assert.match(formatToken(TOKEN), /^bluechi1_/);
  for (
    const token of [{ ...TOKEN, name: "kiosk-*" }, { ...TOKEN, addresses: ["main", "[::2]:8420"] }]
  ) {
    assert.match(formatToken(token), /^bluechi2_/);
    assert.deepEqual(parseToken(formatToken(token)), token);
  }
});

Deno.test("parseToken() notices any one wrong character, and any cut", () => {
  const word = formatToken(TOKEN);
  for (let at = "bluechi1_".length; at < word.length; at++) {
    const typo = word.slice(0, at) + (word[at] === "A" ? "B" : "A") + word.slice(at + 1);
    for (const text of [typo, word.slice(0, at)]) assert.throws(() => parseToken(text), /mistyped/);
  }
  assert.throws(() => parseToken(word.replace("bluechi1", "bluechi9")), /later release/);
});
