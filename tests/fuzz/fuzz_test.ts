import assert from "node:assert/strict";
import { fuzz, TARGETS } from "./fuzz.ts";
import { randomFor } from "./mutate.ts";

const CASES = 4000;

for (const [name, target] of Object.entries(TARGETS)) {
  Deno.test(`${name} withstands ${CASES} mutated inputs`, async () => {
    for (const input of target.inputs) assert.ok(await target.check(input, randomFor(1, 0)));
    const { accepted } = await fuzz(name, { seed: 1, from: 0, cases: CASES });
    // Mutations that all die at the first byte, or all pass, would prove little.
    assert.ok(accepted > CASES * 0.02 && accepted < CASES * 0.9, `${accepted} accepted`);
  });
}
