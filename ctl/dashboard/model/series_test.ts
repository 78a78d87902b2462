import assert from "node:assert/strict";
import { Series } from "./series.ts";

Deno.test("Series turns a counter into shares, and skips one that starts again", () => {
  const series = new Series(2);
  for (const [seconds, cpu] of [[0, 10], [1, 99], [4, 12], [8, 0], [12, 4]]) {
    series.add("a", cpu, 7, seconds * 1000);
  }
  assert.deepEqual(series.get("a"), [[4000, 0.5, 7], [12_000, 1, 7]]);
  series.add("a", 5, 7, 3_600_000);
  assert.deepEqual(series.get("a"), []);
});

Deno.test("Series keeps only so many samples, of so many tracks", () => {
  const series = new Series(2);
  for (const key of "abc") for (let at = 0; at < 500; at++) series.add(key, at, 0, at * 4000);
  assert.deepEqual([..."abc"].map((key) => series.get(key).length), [0, 120, 120]);
});
