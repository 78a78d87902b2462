import assert from "node:assert/strict";
import { ROOT_PATH } from "../../../shared/api/names.ts";
import { introspect } from "../../support/api/members.ts";
import {
  assertFails,
  Client,
  idOf,
  openGate,
  ourStep,
  startSampleFleet,
} from "../../support/api/mod.ts";

/** No job of this test can take a minute, and a wrapped or absolute time is far longer. */
const PLAUSIBLE = "\\d{1,8}";

Deno.test("metrics", async (t) => {
  await using fleet = await startSampleFleet(["pump"]);
  const pump = fleet.node("pump");
  using client = await Client.connect(fleet.main);
  const { controller } = client;
  using heard = client.record(/Metrics|^JobRemoved/);
  const hasObject = async () => (await introspect(client, ROOT_PATH)).children.includes("metrics");

  await t.step("they are off at first", async () => {
    await assertFails(
      controller.DisableMetrics(),
      "InconsistentMessage",
      "Metrics already disabled",
    );
    await client.runJob("pump", "StartUnit", "idle.service");
    await heard.expect("JobRemoved 1 job/1 pump idle.service done");
    assert.equal(await hasObject(), false);
  });

  await t.step("a start is timed before and after its JobRemoved", async () => {
    await controller.EnableMetrics();
    await assertFails(controller.EnableMetrics(), "InconsistentMessage", "Metrics already enabled");
    assert.equal(await hasObject(), true);
    await client.node("pump").StartUnit("gated.service", "replace");
    await pump.awaitUnit("gated.service", "activating");
    await openGate(pump);
    const [byAgent, removed, byController] = (await heard.take(3)).map((line) => line.split(" "));
    const [startup, measured, inSystemd] = [byController.pop(), byController.pop(), byAgent.pop()];
    assert.deepEqual([byAgent, removed[0], byController], [
      ["AgentJobMetrics", "pump", "gated.service", "StartUnit"],
      "JobRemoved",
      ["StartUnitJobMetrics", "pump", "job/2", "gated.service"],
    ]);
    const stamp = (name: string) => pump.unitProperty("gated.service", `${name}TimestampMonotonic`);
    assert.equal(Number(startup), +await stamp("ActiveEnter") - +await stamp("InactiveExit"));
    assert.ok(Number(startup) <= Number(inSystemd) && Number(inSystemd) <= Number(measured));
  });

  await t.step("the other jobs are timed by the agent alone, also after its restart", async () => {
    await pump.systemctl("stop", "bluechi-agent");
    await fleet.awaitOffline("pump");
    await pump.systemctl("start", "bluechi-agent");
    await fleet.awaitOnline("pump");
    for (const method of ["ReloadUnit", "RestartUnit", "StopUnit"] as const) {
      await client.runJob("pump", method, "idle.service");
      const pattern = `^AgentJobMetrics pump idle.service ${method} ${PLAUSIBLE},JobRemoved`;
      assert.match(String(await heard.take(2)), new RegExp(pattern));
    }
  });

  await ourStep(t, "controller", "a start that fails took no time to become active", async () => {
    assert.equal(await client.runJob("pump", "StartUnit", "broken.service"), "failed");
    assert.match((await heard.take(3))[2], new RegExp(` broken.service ${PLAUSIBLE} 0$`));
  });

  await t.step("once off, they are silent again", async () => {
    await controller.DisableMetrics();
    await client.runJob("pump", "StopUnit", "gated.service");
    assert.match((await heard.take(1))[0], /^JobRemoved/);
    assert.equal(await hasObject(), false);
  });

  await ourStep(
    t,
    ["controller", "agent"],
    "a job begun while off has its true times",
    async () => {
      const id = idOf(await client.node("pump").StartUnit("gated.service", "replace"));
      await controller.EnableMetrics();
      await client.catchUp("pump");
      await openGate(pump);
      const [byAgent, , byController] = await heard.take(3);
      assert.match(byAgent, new RegExp(` StartUnit ${PLAUSIBLE}$`));
      assert.match(byController, new RegExp(`job/${id} gated.service ${PLAUSIBLE} ${PLAUSIBLE}$`));
    },
  );
});
