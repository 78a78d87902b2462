import assert from "node:assert/strict";
import { dependent, UNNEEDED } from "../../support/api/dependency_cases.ts";
import {
  assertFails,
  Client,
  IDLE,
  openGate,
  ourStep,
  restartWith,
  startSampleFleet,
  unitFiles,
} from "../../support/api/mod.ts";
import { usesReference, waitFor } from "../../support/cluster/mod.ts";

/** The agent of BlueChi 1.2.2 stops without a word, so its targets are held as in an outage. */
const HOLD_TIME = usesReference("agent") ? "DependencyHoldTime=100" : "";

const CONTROLLER_CONFIG = `${HOLD_TIME}
[node main]
AllowDependenciesOn=pump,pump_x,spare
[node spare]
Allowed=true
[node pump_x]
Allowed=true
[node vault]
Allowed=true`;

Deno.test("proxies", async (t) => {
  await using fleet = await startSampleFleet(["main", "pump"], {
    controllerConfig: CONTROLLER_CONFIG,
    files: unitFiles({
      "once.service": "[Service]\nType=oneshot\nExecStart=true",
      "picky.service": `[Unit]\nAssertPathExists=/none\n${IDLE}`,
      "bluechi-proxy@spare_idle.service.d/limit.conf": "[Service]\nTimeoutStartSec=200ms",
      "each@.service": UNNEEDED,
      "needs-idle.service": dependent("Requires", "pump_idle"),
      "needs-each.service": dependent("Requires", "pump_each@one"),
    }),
  });
  const [main, pump] = fleet.nodes;
  using client = await Client.connect(main);
  const { agent } = client;
  const create = (unit: string, node = "pump") => agent.CreateProxy("local.service", node, unit);
  const remove = (unit: string) => agent.RemoveProxy("local.service", "pump", unit);
  const assertRefused = (call: Promise<void>) =>
    assertFails(call, "org.eclipse.bluechi.ActivationFailed", "Proxy service failed to start");
  const releaseGated = async () => {
    await remove("gated.service");
    await pump.awaitUnit("bluechi-dep@gated", "inactive");
    await pump.systemctl("stop", "gated");
  };

  await t.step("CreateProxy replies once the target is active, and not before", async () => {
    let replied = false;
    const created = create("gated.service").then(() => replied = true);
    await pump.awaitUnit("gated", "activating");
    assert.equal(replied, false);
    await openGate(pump);
    await created;
    await releaseGated();
  });

  await t.step("RemoveProxy fails a waiting call, and accepts an unknown proxy", async () => {
    const failure = assertFails(create("gated.service"), "Failed", "Proxy service stopped");
    await pump.awaitUnit("gated", "activating");
    await releaseGated();
    await failure;
    await remove("gated.service");
  });

  await t.step("a target that is missing, fails or never stays active is refused", async () => {
    for (const unit of ["missing", "broken", "once"]) {
      await assertRefused(create(`${unit}.service`));
    }
  });

  await t.step("so is an unknown node, and one that is not allowed, itself included", async () => {
    for (const node of ["nowhere", "vault", "main"]) {
      await assertRefused(create("idle.service", node));
    }
    await main.awaitLog("bluechi-controller", "Proxy requested for non-existing node");
    await main.awaitLog("bluechi-controller", "Proxy request denied for main->vault");
    await main.awaitLog("bluechi-agent", "Got proxy start error: No such node");
    await main.awaitLog("bluechi-agent", "Got proxy start error: Proxy on node not allowed");
    assert.equal(await main.unitProperty("idle", "ActiveState"), "inactive");
  });

  await ourStep(t, "controller", "a denial logs the line that would allow it", async () => {
    await main.awaitLog(
      "bluechi-controller",
      "AllowDependenciesOn=pump,pump_x,spare,vault in [node main]",
    );
  });

  await ourStep(
    t,
    "controller",
    "a name that fits two nodes is refused with the reason",
    async () => {
      assert.equal((await main.run("systemctl start bluechi-proxy@pump_x_idle")).code, 1);
      await main.awaitLog("bluechi-agent", "x_idle.service on pump or idle.service on pump_x");
    },
  );

  await ourStep(t, "agent", "a duplicate is refused as one", async () => {
    await create("idle.service");
    await assertFails(create("idle.service"), "AddressInUse", "Proxy already exists");
    await remove("idle.service");
    await pump.systemctl("stop", "idle");
  });

  await ourStep(t, "agent", "a caller that dies while it waits takes its proxy along", async () => {
    using caller = await Client.connect(main);
    const lost = assert.rejects(caller.agent.CreateProxy("local.service", "pump", "gated.service"));
    await pump.awaitUnit("gated", "activating");
    caller.bus.close();
    await lost;
    await waitFor(
      "its release",
      async () => !/bluechi-dep/.test(await pump.systemctl("list-jobs")),
    );
    await openGate(pump);
    await create("gated.service");
    await releaseGated();
  });

  await ourStep(t, "agent", "a start that fails with no change of state is reported", async () => {
    // Kept loaded, it is not even unloaded afterwards.
    await pump.mustRun("systemd-run --property=Before=picky.service sleep infinity");
    await assertRefused(create("picky.service"));
  });

  await ourStep(t, "agent", "a reload of the target's systemd fails no waiting proxy", async () => {
    const created = create("gated.service");
    await pump.awaitUnit("gated", "activating");
    await pump.systemctl("daemon-reload");
    await openGate(pump);
    await created;
    await releaseGated();
  });

  await t.step(
    "a proxy made again is not failed by the start that its last one gave up",
    async () => {
      const given = assertFails(create("gated.service"), "Failed");
      await pump.awaitUnit("gated", "activating");
      const remade = Promise.all([given, remove("gated.service"), create("gated.service")]);
      remade.catch(() => {});
      await agent.get("Status");
      await client.catchUp("main");
      await client.catchUp("pump");
      await openGate(pump);
      await remade;
      await releaseGated();
    },
  );

  await t.step("a target that crashes later leaves the proxy inactive, not failed", async () => {
    await main.systemctl("start", "needs-idle");
    await pump.systemctl("kill", "--signal=KILL", "idle");
    await main.awaitUnit("needs-idle", "inactive");
    await main.awaitUnit("bluechi-proxy@pump_idle", "inactive");
  });

  await t.step("a target that is restarted stops its source", async () => {
    await main.systemctl("start", "needs-idle");
    await pump.systemctl("restart", "idle");
    await main.awaitUnit("needs-idle", "inactive");
    await main.awaitUnit("bluechi-proxy@pump_idle", "inactive");
  });

  await t.step("TimeoutStartSec= limits the wait for a node that is offline", async () => {
    const { code } = await main.run("systemctl start bluechi-proxy@spare_idle");
    assert.deepEqual([code, await main.unitProperty("bluechi-proxy@spare_idle", "Result")], [
      1,
      "timeout",
    ]);
  });

  await t.step("a source outlives the absence of its target's agent", async () => {
    await main.systemctl("start", "needs-each");
    await pump.systemctl("stop", "bluechi-agent");
    await fleet.awaitOffline("pump");
    await pump.systemctl("start", "bluechi-agent");
    await fleet.awaitOnline("pump");
    await client.catchUp("pump");
    assert.equal(await main.unitProperty("needs-each", "ActiveState"), "active");
  });

  await ourStep(t, "agent", "and a restart of its own, whose successor takes over", async () => {
    await main.systemctl("start", "needs-idle");
    await main.systemctl("restart", "bluechi-agent");
    await main.awaitLog("bluechi-agent", "Taking over the running proxy bluechi-proxy@pump_idle");
    await fleet.awaitOnline("main");
    await client.catchUp("main");
    assert.equal(await main.unitProperty("needs-idle", "ActiveState"), "active");
    await pump.systemctl("stop", "idle");
    await main.awaitUnit("needs-idle", "inactive");
  });

  await ourStep(t, "agent", "an agent lets go of what was released while it was away", async () => {
    await main.systemctl("start", "needs-each");
    await pump.systemctl("stop", "bluechi-agent");
    await main.systemctl("stop", "needs-each", "bluechi-proxy@pump_each@one");
    await main.systemctl("restart", "bluechi-controller");
    assert.equal(await pump.unitProperty("each@one", "ActiveState"), "active");
    await restartWith(pump, "agent", "DependencyHoldTime=100");
    await pump.awaitUnit("each@one", "inactive");
  });

  await ourStep(t, "controller", "a reload that takes the permission away ends it", async () => {
    const path = "/etc/bluechi/controller.conf.d/60-deny.conf";
    await main.systemctl("start", "needs-each");
    await main.writeFile(path, "[node main]\nAllowDependenciesOn=spare\n");
    await main.systemctl("reload", "bluechi-controller");
    await pump.awaitUnit("each@one", "inactive");
    await main.awaitUnit("bluechi-proxy@pump_each@one", "inactive");
    await main.mustRun(["rm", path]);
    await main.systemctl("restart", "bluechi-controller");
    await fleet.awaitOnline("main", "pump");
  });

  await t.step("an agent that stops frees its targets, and takes its sources down", async () => {
    await main.systemctl("start", "needs-each");
    await main.systemctl("stop", "bluechi-agent");
    await pump.awaitUnit("each@one", "inactive");
    // BlueChi 1.2.2 may exit before systemd has heard it.
    if (!usesReference("agent")) await main.awaitUnit("needs-each", "inactive");
  });
});
