import assert from "node:assert/strict";
import { assertOutcome, lines } from "../../support/cli/ctl.ts";
import { writeShopRelease } from "../../support/deploy/application.ts";
import { allowHalting, haltAtStep, haltedAt } from "../../support/deploy/halt_at_step.ts";
import { startStage } from "../../support/deploy/stage.ts";
import { AGENT } from "../../support/fixtures.ts";

const MAX_STEPS = 120;

Deno.test("a power cut after any step of a release leaves one release, and apps tells which", async () => {
  await using stage = await startStage(["a", "b"]);
  const { fleet, main, ctl } = stage;

  /** Each of the two nodes takes every second step. */
  async function cutAtSteps(name: string, firstStep: number) {
    const [node, directory, ends] = [fleet.node(name), `/tmp/${name}`, []];
    const prepare = async (version: string) => {
      await writeShopRelease(main, directory, version);
      await main.writeFile(`${directory}/root/etc/shop/only-in-${version}`, "");
    };
    await prepare("0");
    await ctl.expect(`deploy ${name} ${directory} --settle 0`, { stdout: /^Deployment/ });
    await allowHalting(node);
    for (let step = firstStep, old = "0"; step < MAX_STEPS; step += 2) {
      await prepare(`${step}`);
      await haltAtStep(node, step);
      await using run = ctl.spawn(`deploy ${name} ${directory} --settle 0`);
      const call = await fleet.waitFor(
        "the halt",
        async () => await haltedAt(node) || !run.running,
      );
      if (call === true) {
        assertOutcome(await run.wait(), { stdout: /^Deployment/ });
        return ends.join(" ");
      }
      const boot = await node.unitProperty(AGENT, "InvocationID");
      await node.powerOff();
      await run.stop("SIGKILL");
      await node.powerOn();
      assert.notEqual(await node.unitProperty(AGENT, "InvocationID"), boot);
      const [{ version, state }] = await fleet.waitFor("its applications", async () => {
        const rows = await ctl.json(`apps ${name}`);
        return rows.length > 0 && rows;
      });
      assert.deepEqual([[old, `${step}`].includes(version), state], [true, "deployed"], call);
      await stage.awaitVersion(node, version);
      assert.equal(
        await node.mustRun("ls -A /etc/shop"),
        lines(`only-in-${version}`, "shop.conf"),
        call,
      );
      ends.push(version === old ? "old" : "new");
      old = version;
    }
    assert.fail("the deployment has no last step");
  }

  for (const ends of await Promise.all([cutAtSteps("a", 1), cutAtSteps("b", 2)])) {
    assert.match(ends, /^(old ){10,}(new ?){2,}$/);
  }
});
