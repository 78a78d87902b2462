import assert from "node:assert/strict";
import { parseDuration } from "./time.ts";

Deno.test("parseDuration() adds up parts, and takes a bare number as seconds", () => {
  assert.deepEqual(["90", "1min 30s", "1m30s", "0.025h"].map(parseDuration), Array(4).fill(90_000));
  for (const text of ["", "s", "-1", "5 parsecs", "1s!"]) {
    assert.ok(isNaN(parseDuration(text)), text);
  }
});
