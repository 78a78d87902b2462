// Deployments that lose their client, their link or their helper, or meet another.
import assert from "node:assert/strict";
import { ctlOf, startCtlFleet } from "../../support/cli/ctl.ts";
import { allowHalting, haltAtStep, haltedAt } from "../../support/deploy/halt_at_step.ts";
import { leftovers, shop, shopVersion, writeTree } from "../../support/deploy/shop.ts";
import { GATE, startStage, STORE } from "../../support/deploy/stage.ts";
import { CONTROLLER } from "../../support/fixtures.ts";

Deno.test("a change that cuts the network is undone, and the operator learns of it", async () => {
  await using stage = await startStage(["a"], { shop: "1" });
  const { a, deploy, awaitVersion } = stage;
  const files = shop("2", "ip link set eth0 down");
  await a.addUnit("shop.service.d/up.conf", "[Service]\nExecStartPre=ip link set eth0 up");
  const { code, stderr } = await deploy("a", files, "--confirm-within=3s");
  assert.equal(code, 1);
  assert.match(
    stderr,
    /^bluechi: a: not confirmed within 3s, while waiting for the confirmation\. --confirm-within/,
  );
  await awaitVersion(a, "1");
});

Deno.test("a killed ctl, a killed helper and a dead controller end in the old state", async () => {
  await using stage = await startStage(["a"], { shop: "1" });
  const { fleet, main, a, spawnDeploy, awaitVersion, awaitCheck } = stage;
  const faults = [
    (run) => run.stop("SIGKILL"),
    () => a.mustRun("systemctl kill -s KILL 'bluechi-run-*'"),
    () => main.systemctl("stop", CONTROLLER),
  ];
  for (const fault of faults) {
    await using run = await spawnDeploy(
      "a",
      shop("2"),
      `--check=${GATE}`,
      "--confirm-within=4s",
    );
    await awaitCheck(a);
    await fault(run);
    await awaitVersion(a, "1");
    await a.mustRun("rm /run/checking");
    await main.systemctl("start", CONTROLLER);
    assert.notEqual((await run.wait()).code, 0);
  }
  await fleet.awaitOnline("a");
});

Deno.test("two deployments at once take turns", async () => {
  await using stage = await startStage(["b"], { shop: "1" });
  const { fleet, b, spawnDeploy, awaitVersion, awaitCheck, results } = stage;
  await using first = await spawnDeploy("b", shop("2"), `--check=${GATE}`);
  await awaitCheck(b);
  await using second = await spawnDeploy("b", shop("3"));
  const helpers = () => b.mustRun("systemctl list-units --no-legend 'bluechi-run-*' | wc -l");
  await fleet.waitFor("the second helper", async () => await helpers() === "2\n");
  assert.equal((await results("b")).at(-1), "deploy pending");
  assert.equal(await shopVersion(b), "2");
  await b.mustRun("touch /run/pass");
  assert.deepEqual([(await first.wait()).code, (await second.wait()).code], [0, 0]);
  await awaitVersion(b, "3");
});

Deno.test("a deployment that is killed just as its record appears leaves nothing", async () => {
  await using fleet = await startCtlFleet(["a"], { controller: "ours", agent: "ours" });
  const [main, a] = fleet.nodes;
  await allowHalting(a);
  await writeTree(main, "/tmp/shop", shop("1"));
  for (let step = 1, hasRecord = false; !hasRecord; step++) {
    assert.ok(step < 15, "the record has not appeared");
    await haltAtStep(a, step);
    await using run = ctlOf(fleet).spawn("deploy a /tmp/shop --restart shop");
    await fleet.waitFor("the halt", () => haltedAt(a));
    hasRecord = (await a.run(`test -e ${STORE}/pending`)).code === 0;
    await a.mustRun("rm /run/halted; systemctl kill --signal=KILL 'bluechi-run-*'");
    assert.notEqual((await run.wait()).code, 0);
    await fleet.waitFor("the guard to end it", async () => await leftovers(a) === "");
  }
});
