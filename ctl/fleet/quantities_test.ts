import assert from "node:assert/strict";
import { Options } from "./options.ts";
import { durationOption, parseDuration, splitIntoBatches } from "./quantities.ts";

Deno.test("parseDuration() adds up parts, and takes a bare number as seconds", () => {
  assert.deepEqual(["90", "1min 30s", "1m30s", "0.025h"].map(parseDuration), Array(4).fill(90_000));
  for (const text of ["", "s", "-1", "5 parsecs", "1s!"]) {
    assert.ok(isNaN(parseDuration(text)), text);
  }
});

Deno.test("durationOption() refuses a timeout that would fire at once", () => {
  for (const text of ["0", "25d", "soon"]) {
    assert.throws(
      () => durationOption(new Options([["timeout", text]]), "timeout"),
      /expected a time/,
    );
  }
});

Deno.test("splitIntoBatches() never takes more than the share, nor less than one", () => {
  const sizes = (size?: string) => splitIntoBatches([..."abcde"], size).map(({ length }) => length);
  assert.deepEqual(sizes(), [5]);
  assert.deepEqual(sizes("3"), [3, 2]);
  assert.deepEqual(sizes("50%"), [2, 2, 1]);
  assert.deepEqual(sizes("1%"), [1, 1, 1, 1, 1]);
  for (const size of ["0%", "101%", "-1", "1.5", ""]) assert.throws(() => sizes(size), /--batch/);
});
