import assert from "node:assert/strict";
import { EscapeFilter } from "./escape.ts";

Deno.test("EscapeFilter gives the same for a paste as for single keys", () => {
  const cases = {
    "a~.": "a~.",
    "~~.": "~.",
    "~x\r~\r": "~x\r~\r",
    "~.": undefined,
    "ls\r~.": undefined,
    "~\r~.": undefined,
  };
  for (const [typed, expected] of Object.entries(cases)) {
    for (const parts of [[typed], [...typed]]) {
      const filter = new EscapeFilter();
      const passed = parts.map((part) => filter.push(new TextEncoder().encode(part)));
      const text = passed.includes(undefined)
        ? undefined
        : passed.map((it) => new TextDecoder().decode(it)).join("");
      assert.equal(text, expected, typed);
    }
  }
});
