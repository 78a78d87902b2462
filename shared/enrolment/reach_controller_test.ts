import assert from "node:assert/strict";
import { withStandbys } from "./reach_controller.ts";

Deno.test("withStandbys() adds one address for each new standby, and drops retired ones", () => {
  const issued = ["", "", [["first"], ["b1", "b2"], ["c1", "c2"]], ["gone", "main"]];
  assert.deepEqual(withStandbys(["main", "gone", "b2", "own"], issued), [
    "main",
    "b2",
    "own",
    "c1",
  ]);
});
