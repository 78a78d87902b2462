import assert from "node:assert/strict";
import { planBatches, runBatches, splitIntoBatches } from "./batches.ts";

Deno.test("splitIntoBatches() never takes more than the share, nor less than one", () => {
  const sizes = (size?: string) => splitIntoBatches([..."abcde"], size).map(({ length }) => length);
  assert.deepEqual(sizes(), [5]);
  assert.deepEqual(sizes("3"), [3, 2]);
  assert.deepEqual(sizes("50%"), [2, 2, 1]);
  assert.deepEqual(sizes("1%"), [1, 1, 1, 1, 1]);
  for (const size of ["0%", "101%", "-1", "1.5", ""]) assert.throws(() => sizes(size), /--batch/);
});

Deno.test("planBatches() puts the last nodes after all others, one at a time", () => {
  const isLast = (name) => name.startsWith("main");
  assert.deepEqual(planBatches(["main", "a", "main2", "b", "c"], "2", isLast), [["a", "b"], ["c"], [
    "main",
  ], ["main2"]]);
  assert.deepEqual(planBatches(["main"], undefined, isLast), [["main"]]);
});

/** Rolls over nodes whose names say what they do, and gives what became of each. */
async function roll(batches: string[][], options = {}) {
  const stop = new AbortController();
  const tasks = batches.map((names) =>
    names.map((name) => ({
      name,
      state: "untouched",
      ok: true,
      release() {},
      fail() {
        this.ok = false;
      },
    }))
  );
  const work = async ({ name }) => {
    await Promise.resolve();
    if (name === "interrupts") stop.abort();
    if (name !== "good") throw new Error(name);
  };
  await runBatches(tasks, { work, ...options }, stop.signal);
  return tasks.flat().map(({ state, ok }) => ok ? state : "failed");
}

Deno.test("runBatches() finishes the batch in which a node fails, and begins no other", async () => {
  assert.deepEqual(await roll([["good"], ["good"]]), ["finished", "finished"]);
  for (const nodesAtOnce of [1, 2]) {
    assert.deepEqual(await roll([["bad", "good"], ["good"]], { nodesAtOnce }), [
      "failed",
      "finished",
      "untouched",
    ]);
  }
});

Deno.test("runBatches() begins no node after an interruption, and blames none for it", async () => {
  assert.deepEqual(await roll([["interrupts", "good"], ["good"]], { nodesAtOnce: 1 }), [
    "finished",
    "untouched",
    "untouched",
  ]);
});
