import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { type CheckOptions, OnlineCheck } from "./online_check.ts";

const SHORT = 1;
const LONG = 600_000;

/** Plays events, and gives the outcome so far. "later" lets every SHORT timer run out. */
async function play(checkOptions: Partial<CheckOptions>, events: string) {
  const check = new OnlineCheck({ waitMs: 0, monitor: false, switchTimeoutMs: 0, ...checkOptions });
  for (const event of events.split(" ")) {
    if (event === "later") await delay(SHORT * 20);
    else if (event === "switch") check.sawSwitch();
    else if (event === "gone") check.sawNothing();
    else if (event === "signal") check.concludeNow();
    else check.sawStatus(event === "up");
  }
  const outcome = await Promise.race([check.outcome, delay(0)]);
  check.concludeNow();
  return outcome ? (outcome.online ? "online" : "offline") : "running";
}

const CASES: [Partial<CheckOptions>, string, string][] = [
  [{}, "up", "online"],
  [{}, "down up", "offline"],
  [{ waitMs: LONG }, "gone down down", "running"],
  [{ waitMs: LONG }, "gone down up", "online"],
  [{ waitMs: LONG }, "down signal", "offline"],
  [{ waitMs: SHORT }, "down later up", "offline"],
  [{ waitMs: SHORT }, "later up", "online"],
  [{ monitor: true }, "down", "offline"],
  [{ monitor: true }, "up signal", "online"],
  [{ monitor: true }, "up gone", "offline"],
  [{ monitor: true }, "up switch down", "offline"],
  [{ monitor: true, waitMs: LONG }, "down down", "running"],
  [{ monitor: true, waitMs: LONG }, "down up down", "offline"],
  [{ monitor: true, waitMs: SHORT }, "up later", "running"],
  [{ monitor: true, switchTimeoutMs: LONG }, "up down", "offline"],
  [{ monitor: true, switchTimeoutMs: LONG }, "up switch down switch down", "running"],
  [{ monitor: true, switchTimeoutMs: LONG }, "up switch down up down", "offline"],
  [{ monitor: true, switchTimeoutMs: LONG }, "up switch gone", "offline"],
  [{ monitor: true, switchTimeoutMs: SHORT }, "up switch down later", "offline"],
  [{ monitor: true, switchTimeoutMs: SHORT }, "up switch down up later", "running"],
  [{ monitor: true, switchTimeoutMs: SHORT }, "up switch later down", "offline"],
];

for (const [checkOptions, events, expected] of CASES) {
  Deno.test(`OnlineCheck with ${JSON.stringify(checkOptions)} after "${events}" is ${expected}`, async () => {
    assert.equal(await play(checkOptions, events), expected);
  });
}
