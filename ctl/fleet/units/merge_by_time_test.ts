import assert from "node:assert/strict";
import fc from "fast-check";
import { mergeByTime } from "./merge_by_time.ts";

Deno.test("mergeByTime() sorts however the reads are cut", async () => {
  const steps = fc.array(fc.array(fc.nat(5), { maxLength: 4 }), { maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(fc.array(steps, { maxLength: 4 }), async (lanes) => {
      const sources = lanes.map((reads) => {
        let time = 0n;
        return reads.map((read) => read.map((step) => ({ time: time += BigInt(step) })));
      });
      const expected = sources.flat(2).sort((a, b) => Number(a.time - b.time));
      const merged = mergeByTime(sources.map((reads) => () => Promise.resolve(reads.shift())));
      assert.deepEqual((await Array.fromAsync(merged)).flat(), expected);
    }),
    { seed: 1 },
  );
});

Deno.test("mergeByTime() with patience goes on without a silent source, and takes it back", async () => {
  const late = Promise.withResolvers<{ time: bigint }[]>();
  const reads = [[Promise.resolve([{ time: 2n }])], [late.promise]];
  const merged = mergeByTime(reads.map((lane) => async () => await lane.shift()), 1);
  assert.deepEqual((await merged.next()).value, [{ time: 2n }]);
  late.resolve([{ time: 1n }]);
  assert.deepEqual(await Array.fromAsync(merged), [[{ time: 1n }]]);
});

Deno.test("mergeByTime() keeps the order of a source whose clock was set back", async () => {
  const reads = [[[{ time: 5n }, { time: 1n }, { time: 2n }]], [[{ time: 3n }, { time: 9n }]]];
  const merged = mergeByTime(reads.map((lane) => () => Promise.resolve(lane.shift())));
  assert.deepEqual((await Array.fromAsync(merged)).flat().map(({ time }) => time), [
    3n,
    5n,
    1n,
    2n,
    9n,
  ]);
});
