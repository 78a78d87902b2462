// Nodes that were offline, or not there yet, get the release that is held for them.
import assert from "node:assert/strict";
import { assertOutcome } from "../../support/cli/ctl.ts";
import { appsOf, writeShopRelease } from "../../support/deploy/application.ts";
import { GATE, startStage } from "../../support/deploy/stage.ts";
import { AGENT, CONTROLLER } from "../../support/fixtures.ts";

const SERVICE = "bluechi-catch-up.service";
const HELD = "/var/lib/bluechi/catch-up";

Deno.test("catching up", async (t) => {
  const config = (names) =>
    `AllowedNodeNames=a,b,c\n${names.map((it) => `[node ${it}]\nGroups=web`).join("\n")}`;
  await using stage = await startStage(["a", "b", "c"], { controllerConfig: config(["a", "b"]) });
  const { fleet, main, b, ctl, awaitVersion } = stage;
  const c = fleet.node("c");
  await main.addUser("olga", ["bluechi-operators"]);
  const deploy = async (nodes, version, ...options) => {
    await writeShopRelease(main, "/tmp/shop", version);
    return main.run(["bluechi", "ctl", "deploy", nodes, "/tmp/shop", "--settle=0", ...options], {
      user: "olga",
    });
  };
  const leave = async (node) => {
    await node.systemctl("stop", AGENT);
    await fleet.waitFor(
      "it to be offline",
      async () => (await ctl.json(`list-nodes ${node.name}`))[0].status === "offline",
    );
  };
  const comeBack = (node) => node.systemctl("start", AGENT);
  const awaitApps = (...rows) =>
    fleet.waitFor(rows.join(), async () => {
      assert.deepEqual(await appsOf(main), rows);
      return true;
    }, { timeoutMs: 60_000 });

  await t.step(
    "a release waits for a node, across a reboot of the controller's machine",
    async () => {
      await leave(b);
      assertOutcome(await deploy("@web", "1"), {
        code: 1,
        stdout: /\[a\] Deployment/,
        stderr: /offline: --catch-up would/,
      });
      await main.awaitUnit(SERVICE, "inactive");
      assertOutcome(await deploy("@web", "1", "--catch-up"), {
        stdout: /\[b\] Offline: it will catch up/,
      });
      assert.deepEqual(await appsOf(main), ["a shop 1 deployed", "b shop 1 waiting"]);
      assert.equal(await main.mustRun(`find ${HELD} -perm /077 -o ! -user root`), "");
      await main.powerOff();
      await main.powerOn();
      await comeBack(b);
      await awaitApps("a shop 1 deployed", "b shop 1 deployed");
      await awaitVersion(b, "1");
    },
  );

  await t.step("a node that joins the group gets it, and no drift is repaired", async () => {
    await leave(b);
    await b.writeFile("/etc/shop/shop.conf", "mine\n");
    assert.equal((await deploy("@web", "1", "--catch-up")).code, 0);
    await comeBack(b);
    await main.writeFile(
      "/etc/bluechi/controller.conf.d/50-test.conf",
      `[bluechi-controller]\n${config(["a", "b", "c"])}\n`,
    );
    await main.systemctl("reload", CONTROLLER);
    await awaitApps("a shop 1 deployed", "b shop 1 deployed", "c shop 1 deployed");
    assert.equal(await b.readFile("/etc/shop/shop.conf"), "mine\n");
  });

  await t.step("a failure stops it, and shows", async () => {
    await Promise.all([b, c].map(leave));
    const check = ["--check=[ $(cat /etc/hostname) != b ]", "--check-within=1ms"];
    assert.equal((await deploy("@web", "2", "--catch-up", ...check)).code, 0);
    await comeBack(b);
    await awaitApps(
      "a shop 2 deployed",
      "b shop 1 deployed",
      "b shop 2 catch-up-failed",
      "c shop 2 blocked",
    );
    await comeBack(c);
    await fleet.awaitOnline("c");
    await ctl.expect("apps", { stdout: /shop +2 +\w+ +blocked +c\n[^]*b: the check has failed/ });
    await ctl.expect("problems", {
      code: 1,
      stdout: /^catch-up +b,c +shop 2 has not caught up: b: the check has failed/m,
    });
    await awaitVersion(c, "1");
  });

  await t.step(
    "a later command withdraws it, also for the nodes that --online leaves out",
    async () => {
      for (
        const line of ["rollback @web --app shop", "deploy @web /tmp/shop", "undeploy @web shop"]
      ) {
        await leave(c);
        assert.equal((await deploy("@web", line.slice(0, 4), "--catch-up")).code, 0);
        assert.match((await appsOf(main, "c")).join(), /waiting/);
        const { code, stderr } = await ctl.run(`${line} --online --settle 0`);
        assert.equal(code, 0, stderr);
        await main.awaitUnit(SERVICE, "inactive");
        assert.equal(await main.mustRun(`find ${HELD} -name 'r*'`), "");
        await comeBack(c);
        await fleet.awaitOnline("c");
        assert.deepEqual(await appsOf(main, "c"), ["c shop 1 deployed"]);
      }
    },
  );

  await t.step(
    "a roll that ends after a later one has begun is not held for that one's nodes",
    async () => {
      await leave(c);
      await writeShopRelease(main, "/tmp/slow", "slow");
      await using slow = ctl.spawn("deploy a,c /tmp/slow --catch-up --settle 0", `--check=${GATE}`);
      await stage.awaitCheck(stage.a);
      await ctl.expect("undeploy c shop", { code: 1, stderr: /offline/ });
      await stage.a.mustRun("touch /run/pass");
      assert.equal((await slow.wait()).code, 0);
      assert.deepEqual(await appsOf(main, "c"), []);
      await comeBack(c);
    },
  );

  await t.step("a release that was held elsewhere never replaces a later one", async () => {
    await leave(c);
    assert.equal((await deploy("c", "old", "--catch-up")).code, 0);
    // As if this machine had been down, and a standby had served the next deployment.
    await main.mustRun(`cp -a ${HELD} /tmp/held`);
    await ctl.expect("undeploy c shop", { code: 1, stderr: /offline/ });
    await main.awaitUnit(SERVICE, "inactive");
    await comeBack(c);
    await fleet.awaitOnline("c");
    assert.equal((await deploy("c", "new")).code, 0);
    await main.awaitUnit(SERVICE, "inactive");
    await main.mustRun(
      `cp -a /tmp/held/*/ ${HELD}; mv /tmp/held/*.json /var/lib/bluechi/; mv /var/lib/bluechi/r*.json ${HELD}`,
    );
    await fleet.waitFor(
      "it to be dropped",
      async () => await main.mustRun(`find ${HELD} -name 'r*'`) === "",
    );
    assert.deepEqual(await appsOf(main, "c"), ["c shop new deployed"]);
  });
});
