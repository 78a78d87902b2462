import assert from "node:assert/strict";
import { splitIntoBatches } from "./batches.ts";

Deno.test("splitIntoBatches() never takes more than the share, nor less than one", () => {
  const sizes = (size?: string) => splitIntoBatches([..."abcde"], size).map(({ length }) => length);
  assert.deepEqual(sizes(), [5]);
  assert.deepEqual(sizes("3"), [3, 2]);
  assert.deepEqual(sizes("50%"), [2, 2, 1]);
  assert.deepEqual(sizes("1%"), [1, 1, 1, 1, 1]);
  for (const size of ["0%", "101%", "-1", "1.5", ""]) assert.throws(() => sizes(size), /--batch/);
});
