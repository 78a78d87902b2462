import assert from "node:assert/strict";
import { RELEASES } from "../../support/cluster/releases.ts";
import { writeShopRelease } from "../../support/deploy/application.ts";
import { startStage } from "../../support/deploy/stage.ts";
import { isSince } from "../../support/releases/since.ts";

for (const release of RELEASES.filter((it) => !isSince(it, "0.3.0"))) {
  Deno.test(`a node of ${release.version} is named before any node gets an application`, async () => {
    await using stage = await startStage(["a", "old"], {
      base: release.base,
      nodes: { old: { release } },
    });
    const { main, ctl } = stage;
    await writeShopRelease(main, "/tmp/shop", "1");
    await ctl.expect("deploy a,old /tmp/shop --batch 1", {
      code: 1,
      stderr: /^bluechi: old: .* upgrade it first\nNo node was changed/,
    });
    assert.deepEqual(await stage.results("a"), []);
    await ctl.expect("apps", { stdout: /^APP/, stderr: /older than 0\.3\.0: old\n$/ });
  });
}
