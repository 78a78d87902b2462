import assert from "node:assert/strict";
import { Job } from "../../../shared/api/contract.generated.ts";
import { Properties } from "../../../shared/dbus/standard.ts";
import {
  assertFails,
  Client,
  IDLE,
  idOf,
  openGate,
  ourStep,
  startSampleFleet,
  unitFiles,
} from "../../support/api/mod.ts";
import { usesReference } from "../../support/cluster/mod.ts";

Deno.test("jobs", async (t) => {
  await using fleet = await startSampleFleet(["pump"], {
    files: unitFiles({
      "second.service": `[Unit]\nRequires=gated.service\nAfter=gated.service\n${IDLE}`,
      "needy.service": `[Unit]\nRequires=broken.service\nAfter=broken.service\n${IDLE}`,
      "hasty.service": "[Unit]\nJobTimeoutSec=50ms\n[Service]\nType=oneshot\nExecStart=sleep 99",
    }),
  });
  const pump = fleet.node("pump");
  using client = await Client.connect(fleet.main);
  const node = client.node("pump");
  const startGated = async () => idOf(await node.StartUnit("gated.service", "replace"));
  const removed = (id: number, result: string, unit = "gated.service") =>
    `JobRemoved ${id} job/${id} pump ${unit} ${result}`;
  const stopGated = () => client.runJob("pump", "StopUnit", "gated.service");

  await t.step("JobNew, the reply, State and JobRemoved come in that order", async () => {
    using heard = client.record(/^(Job|job|reply)/);
    const path = await node.StartUnit("second.service", "replace");
    await heard.expect("JobNew 1 job/1", "reply");
    const properties = await client.at(path, Properties).GetAll(Job.name);
    assert.deepEqual(
      Object.fromEntries(properties.entries().map(([name, { value }]) => [name, value])),
      { Id: 1, Node: "pump", Unit: "second.service", JobType: "start", State: "waiting" },
    );
    await heard.expect("reply");
    await openGate(pump);
    const done = removed(1, "done", "second.service");
    assert.deepEqual((await heard.through("JobRemoved")).filter((it) => !/State=/.test(it)), [
      done,
    ]);
    await assertFails(client.job(path).get("Id"), "UnknownObject");
  });

  await t.step("a job that takes time turns running, and has its type", async () => {
    using heard = client.record(/^(JobRemoved|job)/);
    const path = await node.RestartUnit("gated.service", "replace");
    await heard.through(`job/${idOf(path)} State=running`);
    assert.equal(await client.job(path).get("JobType"), "restart");
    await openGate(pump);
    await heard.through(removed(idOf(path), "done"));
    assert.equal(await stopGated(), "done");
  });

  await t.step("results are systemd's own", async () => {
    assert.equal(await client.runJob("pump", "StartUnit", "idle.service"), "done");
    assert.equal(await client.runJob("pump", "ReloadUnit", "idle.service"), "done");
    assert.equal(await client.runJob("pump", "StartUnit", "broken.service"), "failed");
    assert.equal(await client.runJob("pump", "StartUnit", "needy.service"), "dependency");
    assert.equal(await client.runJob("pump", "StartUnit", "hasty.service"), "timeout");
  });

  await t.step("a refused request uses up an id, and signals nothing", async () => {
    using heard = client.record(/^JobNew/);
    const id = idOf(await node.StartUnit("idle.service", "ignore-dependencies"));
    await assertFails(node.StartUnit("idle.service", "now"), "InvalidArgs", "Job mode now invalid");
    await node.StopUnit("idle.service", "fail");
    await heard.expect(`JobNew ${id} job/${id}`, `JobNew ${id + 2} job/${id + 2}`);
    await pump.awaitUnit("idle.service", "inactive");
  });

  await t.step("a conflicting job fails in mode fail, and wins in mode replace", async () => {
    const id = await startGated();
    using heard = client.record(/^Job(New|Removed .* gated)/);
    const destructive = "org.freedesktop.systemd1.TransactionIsDestructive";
    await assertFails(node.StopUnit("gated.service", "fail"), destructive);
    const stop = idOf(await node.StopUnit("gated.service", "replace"));
    await heard.expect(
      removed(id, "canceled"),
      `JobNew ${stop} job/${stop}`,
      removed(stop, "done"),
    );
  });

  await t.step("Cancel ends a job as canceled", async () => {
    using heard = client.record(/^JobRemoved/);
    const path = await node.StartUnit("gated.service", "replace");
    await client.job(path).Cancel();
    await heard.expect(removed(idOf(path), "canceled"));
    assert.equal(await pump.systemctl("list-jobs", "--no-legend"), "");
    await stopGated();
  });

  await t.step("the agent cancels a job by the controller's id", async () => {
    using local = await Client.connect(pump);
    using heard = client.record(/^JobRemoved/);
    const id = await startGated();
    await assertFails(local.agent.JobCancel(id + 1), "Failed", `No job with ID '${id + 1}' found`);
    await local.agent.JobCancel(id);
    await heard.expect(removed(id, "canceled"));
    await stopGated();
  });

  await t.step("a job outlives its caller", async () => {
    using heard = client.record(/^JobRemoved/);
    const caller = await Client.connect(fleet.main);
    const id = idOf(await caller.node("pump").StartUnit("gated.service", "replace"));
    caller.bus.close();
    await openGate(pump);
    await heard.expect(removed(id, "done"));
    await stopGated();
  });

  await t.step("each of many jobs at once ends after its own JobNew", async () => {
    using heard = client.record(/^Job/);
    const units = (await node.ListUnits()).filter(([name, , , state]) => {
      // A passive target refuses to be started by hand.
      return name.endsWith(".target") && state === "active" && !name.endsWith("-pre.target");
    });
    const paths = await Promise.all(units.map(([name]) => node.StartUnit(name, "replace")));
    const lines = (await heard.take(2 * paths.length)).map((line) => line.split(" ", 2).join(" "));
    assert.ok(paths.length > 3);
    for (const id of paths.map(idOf)) {
      const own = lines.filter((line) => line.endsWith(` ${id}`));
      assert.deepEqual(own, [`JobNew ${id}`, `JobRemoved ${id}`]);
    }
  });

  await ourStep(t, "agent", "requests that systemd merges all end", async () => {
    using heard = client.record(/^JobRemoved/);
    const ids = [await startGated(), await startGated(), await startGated()];
    await openGate(pump);
    await heard.expect(...ids.map((id) => removed(id, "done")));
    await stopGated();
  });

  await t.step("the agent logs each request and its result", async () => {
    await pump.awaitLog(
      "bluechi-agent",
      "Request to StartUnit unit: idle.service - Action: replace",
    );
    await pump.awaitLog("bluechi-agent", "Sending JobDone 1, result: done");
  });

  await t.step("a job goes with its node, and systemd carries on", async () => {
    using heard = client.record(/^JobRemoved|Status/);
    const path = await node.StartUnit("gated.service", "replace");
    await pump.systemctl("stop", "bluechi-agent");
    if (!usesReference("controller")) await heard.expect(removed(idOf(path), "unknown"));
    await heard.expect("node/pump Status=offline", "Controller Status=down");
    await assertFails(client.job(path).get("Id"), "UnknownObject");
    await openGate(pump);
    await pump.awaitUnit("gated.service", "active");
  });
});
