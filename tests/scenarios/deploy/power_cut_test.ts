// Nodes in namespaces lose no written data with their power. `deno task test:vm` has a real cut.
import assert from "node:assert/strict";
import { ctlOf, startCtlFleet } from "../../support/cli/ctl.ts";
import { allowHalting, haltAtStep, haltedAt } from "../../support/deploy/halt_at_step.ts";
import { installShop, leftovers, shop, shopVersion, writeTree } from "../../support/deploy/shop.ts";

const MAX_STEPS = 80;

Deno.test("a power cut after any step of a deployment, or of its undoing, leaves one version", async () => {
  await using fleet = await startCtlFleet(["good", "bad"], {
    controller: "ours",
    agent: "ours",

    nodes: { bad: { base: "bookworm" } },
  });
  const ctl = ctlOf(fleet);

  /** Gives, for each step, whether the node has ended in the old version or the new. */
  async function cutAtEachStep(name, check, firstStep) {
    const node = fleet.node(name);
    await installShop(node, "0");
    await allowHalting(node);
    const ends = [];
    for (let step = firstStep, old = "0"; step < MAX_STEPS; step++) {
      await writeTree(fleet.main, `/tmp/${name}`, shop(`${step}`));
      await ctl.expect(`wait ${name}`, { stdout: "The node is online\n" });
      await haltAtStep(node, step);
      await using run = ctl.spawn(
        `deploy ${name} /tmp/${name} --restart shop --settle 0 --check ${check}`,
      );
      const call = await fleet.waitFor(
        "the halt",
        async () => await haltedAt(node) || !run.running,
      );
      if (call === true) {
        const { stdout, stderr } = await run.wait();
        assert.match(stdout + stderr, check === "true" ? /^Deployment/ : /earlier state\n$/);
        return ends;
      }
      await node.powerOff();
      await node.powerOn();

      await node.awaitUnit("shop", "active");
      const version = await fleet.waitFor(`one version after ${call}`, async () => {
        const version = await shopVersion(node);
        if ([old, `${step}`].includes(version)) return version;
        throw new Error(`The shop has ${version}`);
      });
      assert.equal(await leftovers(node), "", call);
      // It has never run from other files than those that it has now.
      assert.equal((await node.journal("shop")).match(/^Started/gm).length, 1, call);
      ends.push(version === old ? "old" : "new");
      old = version;
    }
    assert.fail("the deployment has no last step");
  }

  // Up to the check, the two take the same steps.
  const [good, bad] = await Promise.all([
    cutAtEachStep("good", "true", 1),
    cutAtEachStep("bad", "false", 20),
  ]);
  assert.match(good.join(" "), /^(old ){15,}(new ?){3,}$/);
  assert.match(bad.join(" "), /^(old ?){7,}$/);
});
