import assert from "node:assert/strict";
import { assertFails, Client, ourStep, startSampleFleet } from "../../support/api/mod.ts";
import { AGENT, signalDaemon } from "../../support/fixtures.ts";

Deno.test("calls and jobs in flight", async (t) => {
  await using fleet = await startSampleFleet(["pump", "valve"], {
    controllerConfig: "NodeHeartbeatThreshold=0",
  });
  const [main, pump, valve] = fleet.nodes;
  using client = await Client.connect(main);
  const { controller } = client;

  await ourStep(t, "controller", "a frozen agent holds up only its own calls", async () => {
    await signalDaemon(valve, AGENT, "STOP");
    const held = client.node("valve").SetLogLevel("INFO");
    assert.equal(await client.runJob("pump", "StartUnit", "idle.service"), "done");
    await signalDaemon(valve, AGENT, "CONT");
    await held;
  });

  await t.step("calls fail when their link ends, and so does a fleet-wide listing", async () => {
    await signalDaemon(valve, AGENT, "STOP");
    const failures = [
      assertFails(client.node("valve").ListUnits(), "NoReply", "Connection terminated"),
      assertFails(controller.ListUnits(), "Failed", /^Request to at least one node failed: ./),
    ];
    await client.catchUp("pump");
    using heard = client.record(/Status=/);
    await signalDaemon(valve, AGENT, "KILL");
    await Promise.all(failures);
    await heard.expect(
      ...["node/valve Status=offline", "Controller Status=degraded"],
      ...["node/valve Status=online", "Controller Status=up"],
    );
  });

  await t.step("a controller that stops ends jobs, then nodes, and tells no monitor", async () => {
    const job = (await client.node("pump").StartUnit("gated.service", "replace")).split("/").pop();
    await (await client.createMonitor()).Subscribe("*", "dbus.socket");
    await Promise.all([client.catchUp("pump"), client.catchUp("valve")]);
    using heard = client.record(/^(JobRemoved|Unit)|Status=/);
    await main.systemctl("stop", "bluechi-controller");
    await heard.expect(
      `JobRemoved ${job} job/${job} pump gated.service cancelled due to shutdown`,
      ...["node/pump Status=offline", "node/valve Status=offline", "Controller Status=down"],
    );
    assert.equal(await main.unitProperty("bluechi-controller", "ActiveState"), "inactive");
    assert.equal(await pump.unitProperty("gated.service", "ActiveState"), "activating");
    assert.equal((await main.run("test -e /run/bluechi/bluechi.sock")).code, 1);
  });

  // BlueChi 1.2.2 means to do the same, but does not always get its answers out.
  await ourStep(t, "controller", "it cancels the calls in flight", async () => {
    await main.systemctl("start", "bluechi-controller");
    await fleet.awaitOnline();
    await signalDaemon(valve, AGENT, "STOP");
    const failures = [
      client.node("valve").ListUnits(),
      client.node("valve").StartUnit("idle.service", "fail"),
      controller.ListUnitFiles(),
    ].map((call) => assertFails(call, "Failed", "Request cancelled"));
    await client.catchUp("pump");
    await main.systemctl("stop", "bluechi-controller");
    await Promise.all(failures);
  });

  await t.step("SIGINT ends either daemon with 0", async () => {
    await pump.systemctl("stop", "bluechi-agent");
    await using controller = main.spawn(["/usr/libexec/bluechi-controller"]);
    await using agent = pump.spawn(["/usr/libexec/bluechi-agent"]);
    await fleet.awaitOnline("pump");
    for (const daemon of [agent, controller]) assert.equal((await daemon.stop("SIGINT")).code, 0);
  });
});
