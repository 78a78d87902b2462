import assert from "node:assert/strict";
import { DURATION_BOUNDS, RecentJobs } from "./recent_jobs.ts";

function job(id: number, state = "running") {
  return { id, node: "pump", unit: "flow.service", type: "start", state };
}

Deno.test("RecentJobs does not revive a job that ended while the list was on its way", async () => {
  const board = new RecentJobs();
  await board.refill(() => {
    board.end(job(1, "done"), 5);
    return Promise.resolve([job(1), job(2)]);
  });
  assert.deepEqual(board.running.map(({ id }) => id), [2]);
});

Deno.test("RecentJobs counts every job, and times those that it saw begin", () => {
  const board = new RecentJobs();
  board.begin(1, 1000);
  board.end(job(1, "done"), 3000);
  board.end(job(2, "failed"), 3000);
  assert.deepEqual([board.totals.get("done"), board.totals.get("failed")], [1, 1]);
  const buckets = DURATION_BOUNDS.map((bound) => Number(bound >= 2));
  assert.deepEqual(board.durations, { buckets, count: 1, seconds: 2 });
});

Deno.test("RecentJobs stays small whatever results the nodes invent", () => {
  const board = new RecentJobs();
  const kinds = board.totals.size;
  for (let id = 1; id <= 1000; id++) board.end(job(id, `result ${id}`), id);
  assert.deepEqual([board.totals.size, board.totals.get("other")], [kinds, 1000]);
  assert.deepEqual([board.ended.length, board.ended[0].id], [50, 1000]);
});
