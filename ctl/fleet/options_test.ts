import assert from "node:assert/strict";
import { Options } from "../cli/options.ts";
import { durationOption } from "./options.ts";

Deno.test("durationOption() refuses a timeout that would fire at once", () => {
  for (const text of ["0", "25d", "soon"]) {
    assert.throws(
      () => durationOption(new Options([["timeout", text]]), "timeout"),
      /expected a time/,
    );
  }
});
