import assert from "node:assert/strict";
import { retryPause } from "./retry_schedule.ts";

const [LEAST, MOST] = [() => 0, () => 1];
const state = { outageMs: 0, wasRefused: false, heartbeatInterval: 2000 };

Deno.test("retryPause() starts within tens of milliseconds", () => {
  assert.ok(retryPause(state, LEAST) >= 10);
  assert.ok(retryPause(state, MOST) < 50);
});

Deno.test("retryPause() stays under 300 ms through an outage as long as a restart", () => {
  assert.ok(retryPause({ ...state, outageMs: 2500 }, MOST) < 300);
});

Deno.test("retryPause() backs off to one attempt per heartbeat interval, with jitter", () => {
  const pauses = [];
  for (let outageMs = 0; outageMs < 600_000; outageMs += pauses.at(-1)!) {
    pauses.push(retryPause({ ...state, outageMs }, LEAST));
  }
  assert.deepEqual(pauses, pauses.toSorted((a, b) => a - b));
  assert.equal(pauses.at(-1), 2000);
  assert.equal(retryPause({ ...state, outageMs: 600_000 }, MOST), 2500);
});

Deno.test("retryPause() neither spins nor stops for an interval that is tiny or off", () => {
  const longest = (heartbeatInterval: number) =>
    retryPause({ ...state, outageMs: 600_000, heartbeatInterval }, LEAST);
  assert.deepEqual([1, 0, -1].map(longest), [250, 2000, 2000]);
});

Deno.test("retryPause() is in no hurry after a refusal", () => {
  assert.equal(retryPause({ ...state, wasRefused: true }, LEAST), 250);
});

Deno.test("a metered link is tried fewer than 230 times in a day's outage, and soon after a short one", () => {
  const state = { wasRefused: false, heartbeatInterval: 2000, meteredInterval: 90_000 };
  const pause = (outageMs) => retryPause({ ...state, outageMs }, () => 0);
  let attempts = 0;
  for (let outageMs = 0; outageMs < 24 * 3600_000; outageMs += pause(outageMs)) attempts++;
  assert.ok(attempts < 230, `${attempts}`);
  assert.deepEqual([0, 60_000, 1e9].map(pause), [1000, 5000, 600_000]);
});
