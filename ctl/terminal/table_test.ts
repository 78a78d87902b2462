import assert from "node:assert/strict";
import { fitWidths } from "./table.ts";

const COLUMNS = [{ width: 5 }, { width: 60 }, { width: 10, optional: true }, {
  width: 10,
  optional: true,
}];

Deno.test("fitWidths() cuts the widest column, then leaves out optional ones, then cuts further", () => {
  assert.deepEqual(fitWidths(COLUMNS, 91), [5, 60, 10, 10]);
  assert.deepEqual(fitWidths(COLUMNS, 80), [5, 49, 10, 10]);
  assert.deepEqual(fitWidths(COLUMNS, 50), [5, 31, 10, 0]);
  assert.deepEqual(fitWidths(COLUMNS, 20), [5, 13, 0, 0]);
});
