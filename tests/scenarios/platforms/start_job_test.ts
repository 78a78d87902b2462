// When `systemctl start` returns, the daemon is ready. Nothing here waits before it looks.
import assert from "node:assert/strict";
import { startFleet } from "../../support/cluster/mod.ts";

const [CONTROLLER, AGENT] = ["bluechi-controller.service", "bluechi-agent.service"];
const ROUNDS = 5;

Deno.test("systemctl start", async (t) => {
  await using fleet = await startFleet(["main", "pump"], {
    start: false,
    controller: "ours",
    agent: "ours",
  });
  const [main, pump] = fleet.nodes;
  const call = "busctl call org.eclipse.bluechi /org/eclipse/bluechi";
  const askNode = `${call}/node/main org.eclipse.bluechi.Node GetDefaultTarget`;

  await t.step("returns when the controller serves, and when the agent is online", async () => {
    for (let round = 0; round < ROUNDS; round++) {
      await main.mustRun(`set -e; systemctl stop ${AGENT} ${CONTROLLER}
        systemctl start ${CONTROLLER}; ${call} org.eclipse.bluechi.Controller ListNodes
        systemctl start ${AGENT}; ${askNode}
        systemctl restart ${AGENT} ${CONTROLLER}; ${askNode}`);
    }
  });

  await t.step("returns with a controller that refuses, and with one that is silent", async () => {
    const status = "busctl get-property org.eclipse.bluechi.Agent /org/eclipse/bluechi " +
      "org.eclipse.bluechi.Agent Status";
    for (const fault of [`kill -sSTOP ${CONTROLLER}`, `stop ${CONTROLLER}`]) {
      await main.mustRun(`systemctl ${fault}`);
      // The mark shows that the agent ended the wait, and not the waiter's own limit.
      const marked = "test -s /run/bluechi-agent/*.started";
      const output = await pump.mustRun(`systemctl restart ${AGENT} && ${marked} && ${status}`);
      assert.equal(output, 's "offline"\n');
      if (fault.startsWith("kill")) assert.doesNotMatch(await pump.journal(AGENT), /failed/);
    }
  });

  await t.step("succeeds with a bad config, and the unit fails just after", async () => {
    for (const unit of [CONTROLLER, AGENT]) {
      const file = `/etc/bluechi/${/-(\w+)/.exec(unit)[1]}.conf.d/bad.conf`;
      await main.writeFile(file, "no separator\n");
      for (let round = 0; round < ROUNDS; round++) {
        await main.systemctl("restart", unit);
        await main.awaitUnit(unit, "failed");
      }
      assert.equal(await main.unitProperty(unit, "ExecMainStatus"), "1");
      await main.mustRun(["rm", file]);
    }
  });

  await t.step("fails if the daemon is killed meanwhile, and waits for no other", async () => {
    await main.addUnit(
      `${AGENT}.d/killed.conf`,
      "[Service]\nExecStart=\nExecStart=sh -c 'kill -9 $$$$'\nRestart=no",
    );
    await main.run(["systemctl", "start", AGENT]);
    await main.awaitUnit(AGENT, "failed", { timeoutMs: 15_000 });
    await main.addUnit(`${AGENT}.d/killed.conf`, "");
  });

  await t.step("leaves a slow start to finish before the watchdog's 30 s count", async () => {
    const gated =
      "sh -c 'until [ -e /tmp/gate ]; do sleep 0.05; done; exec /usr/libexec/bluechi-agent'";
    await main.addUnit(`${AGENT}.d/slow.conf`, `[Service]\nExecStart=\nExecStart=${gated}`);
    await main.systemctl("start", "--no-block", AGENT);
    await main.awaitUnit(AGENT, "activating");
    assert.equal(await main.unitProperty(AGENT, "WatchdogUSec"), "11min");
    await main.mustRun("touch /tmp/gate");
    await main.awaitUnit(AGENT, "active");
    assert.equal(await main.unitProperty(AGENT, "WatchdogUSec"), "30s");
  });
});
