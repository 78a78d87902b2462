import assert from "node:assert/strict";
import { TransferMeter } from "./transfer_meter.ts";

const MIB = 1024 * 1024;
const at = (mebibytes, linkMebibytes) => (
  { step: "sending", bytes: mebibytes * MIB, totalBytes: 100 * MIB, linkBytes: linkMebibytes * MIB }
);

Deno.test("the rate is the link's, and the time left follows the content", () => {
  const meter = new TransferMeter();
  assert.equal(meter.describe([{ step: "settling" }], 0), undefined);
  assert.equal(meter.describe([at(10, 2)], 0), "[#.........] 10.0M of 100.0M");
  assert.equal(meter.describe([at(20, 4)], 2000), "[##........] 20.0M of 100.0M, 1.0M/s, 16s left");
  // A stall shows.
  assert.equal(
    meter.describe([at(20, 4)], 20_000),
    "[##........] 20.0M of 100.0M, 102.4K/s, 2min 40s left",
  );
});

Deno.test("the leap with which a resumed transfer begins is soon forgotten", () => {
  const meter = new TransferMeter();
  meter.describe([at(8, 0)], 0);
  const lines = [0, 1, 2, 3, 4].map((step) =>
    meter.describe([at(90 + step, step)], 100 + 5000 * step)
  );
  assert.equal(lines.at(-1), "[#########.] 94.0M of 100.0M, 204.8K/s, 30s left");
});
