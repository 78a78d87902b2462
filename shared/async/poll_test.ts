import assert from "node:assert/strict";
import { poll } from "./poll.ts";

Deno.test("poll() gives the first value, even 0, and passes on a failure", async () => {
  const answers = [false, undefined, 0];
  assert.equal(await poll(() => answers.shift(), { interval: 1 }), 0);
  await assert.rejects(poll(() => Promise.reject(new Error("no")), { interval: 1 }), /no/);
});

Deno.test("poll() asks once even with no time, and not again after an abort", async () => {
  for (const limit of [{ timeout: 0 }, { signal: AbortSignal.abort() }]) {
    let asked = 0;
    assert.equal(await poll(() => void asked++, { interval: 60_000, ...limit }), undefined);
    assert.equal(asked, 1);
  }
});
