import assert from "node:assert/strict";
import { limiter } from "./limiter.ts";

Deno.test("limiter() runs a few at a time, in turn, also after failures", async () => {
  const limit = limiter(3);
  const started: number[] = [];
  let [running, most] = [0, 0];
  await Promise.allSettled(Array.from({ length: 10 }, (_, index) =>
    limit(async () => {
      started.push(index);
      most = Math.max(most, ++running);
      await Promise.resolve();
      running--;
      if (index < 5) throw new Error("failed");
    })));
  assert.deepEqual([most, started], [3, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]]);
});
