import assert from "node:assert/strict";
import { RawTrial } from "./compression.ts";

/** How many of 100 MiB go raw, at these speeds in MB/s. */
function rawMebibytes(compressed, raw) {
  const trial = new RawTrial();
  let [time, count] = [0, 0];
  for (let sent = 0; sent < 100; sent++) {
    trial.note(2 ** 20, time);
    time += 2 ** 20 / 1000 / (trial.isOn ? raw : compressed);
    if (trial.isOn) count++;
  }
  return count;
}

Deno.test("compression stops only on a link that is faster without it", () => {
  assert.equal(rawMebibytes(1, 0.2), 0);
  assert.equal(rawMebibytes(150, 100), 8);
  assert.equal(rawMebibytes(150, 300), 84);
});
