import assert from "node:assert/strict";
import { runGraphs, seedsWithFindings, summarize } from "./runner.ts";

/** Seeds that have each shown one kind of fault. */
const FOUND_FAULTS = [151, 294, 788, 1021, 2317];

Deno.test("deployments to generated graphs of units are reported truly", async () => {
  const trials = await runGraphs({ seed: 1, graphs: 36, nodes: 1, print: console.log });
  console.log(summarize(trials));
  for (const seed of FOUND_FAULTS) {
    for (const it of await runGraphs({ seed, graphs: 1, nodes: 1, print: () => {} })) {
      trials.set(...it);
    }
  }
  const hint = "To repeat one: deno task chaos --graphs 1 --seed SEED";
  const seeds = seedsWithFindings(trials);
  assert.deepEqual(seeds, [], `Findings for the seeds ${seeds.join(", ")}. ${hint}`);
  const dropped = [...trials.values()].filter(({ outcome }) => outcome.startsWith("dropped"));
  assert.ok(dropped.length <= 4, `${dropped.length} graphs were not judged`);
});
