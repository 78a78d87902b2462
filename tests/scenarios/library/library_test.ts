// The client library against real controllers: ours, and BlueChi 1.2.2.
import assert from "node:assert/strict";
import {
  ClosedError,
  connect,
  JobLostError,
  NodeOfflineError,
  NotRunningError,
  NotSupportedError,
  TimeoutError,
  UnknownNodeError,
} from "../../../shared/api/client/mod.ts";
import { hasReference, startFleet } from "../../support/cluster/mod.ts";

const UNITS = {
  "idle.service": "[Service]\nExecStart=sleep infinity\n[Install]\nWantedBy=multi-user.target",
  "broken.service": "[Service]\nType=oneshot\nExecStart=false",
  "endless.service": "[Service]\nType=oneshot\nExecStart=sleep infinity",
  "quick@.target": "[Unit]",
};

/** Reads a stream up to an event that matches, and leaves it open. */
async function until(iterator, wanted) {
  while (true) {
    const { value } = await iterator.next();
    if (Object.entries(wanted).every(([key, it]) => value[key] === it)) return value;
  }
}

for (const daemons of ["ours", "reference"]) {
  const ignore = daemons === "reference" && !hasReference;
  Deno.test(`the library drives a fleet (${daemons})`, { ignore }, async (t) => {
    await using fleet = await startFleet(["main", "1-pump"], {
      controller: daemons,
      agent: daemons,
    });
    const machine = fleet.node("1-pump");
    await machine.addUnits(UNITS);
    await using client = await connect({ bus: fleet.main.busAddress });
    const pump = client.node("1-pump");

    await t.step("a job's result comes back, and so does systemd's refusal", async () => {
      assert.equal(await pump.startUnit("idle.service"), "done");
      assert.equal(await machine.unitProperty("idle.service", "ActiveState"), "active");
      assert.equal(await pump.startUnit("broken.service"), "failed");
      await assert.rejects(pump.startUnit("none.service"), {
        errorName: "org.freedesktop.systemd1.NoSuchUnit",
      });
      await assert.rejects(client.node("nobody").startUnit("idle.service"), UnknownNodeError);
      await assert.rejects(client.controller.GetNode("nobody"), { name: "DBusError" });
    });

    await t.step("a hundred jobs that end at once all report", async () => {
      const jobs = Array.from({ length: 100 }, (_, i) => pump.startUnit(`quick@${i}.target`));
      assert.deepEqual(await Promise.all(jobs), Array(100).fill("done"));
    });

    await t.step("listings and properties have named fields", async () => {
      assert.equal(await client.status(), "up");
      const nodes = await client.listNodes();
      assert.deepEqual(nodes.map(({ name, status }) => `${name} ${status}`), [
        "main online",
        "1-pump online",
      ]);
      const idle = (await client.listUnits()).filter(({ name }) => name === "idle.service");
      assert.deepEqual(idle.map((it) => [it.node, it.loadState, it.activeState, it.subState]), [
        ["1-pump", "loaded", "active", "running"],
      ]);
      const { MainPID, MemoryMax } = await pump.unitProperties("idle.service");
      assert.equal(String(MainPID), await machine.unitProperty("idle.service", "MainPID"));
      assert.equal(MemoryMax, 2n ** 64n - 1n);

      const { changes: [{ link, destination }] } = await pump.enableUnitFiles(["idle.service"]);
      const files = await client.listUnitFiles();
      assert.equal(files.find(({ path }) => path === destination).state, "enabled");
      assert.equal((await pump.disableUnitFiles(["idle.service"]))[0].link, link);
    });

    await t.step("a wait has a deadline, and a job can be cancelled", async () => {
      const job = await pump.queueJob("start", "endless.service");
      await assert.rejects(job.result({ timeout: 10 }), TimeoutError);
      if (daemons === "ours") {
        assert.deepEqual((await client.listJobs()).map(({ id }) => id), [job.id]);
      }
      await job.cancel();
      assert.equal(await job.result(), "canceled");
    });

    await t.step("our additions work, or say that they are not supported", async () => {
      const additions = [
        () => client.listNodeDetails(),
        () => client.listDependencies(),
        () => pump.runJob("try-restart", "idle.service"),
        () => pump.journal.OpenJournal(["idle.service"], new Map()),
      ];
      for (const call of additions) {
        await (daemons === "ours" ? call() : assert.rejects(call(), NotSupportedError));
      }
    });

    await t.step("a monitor tells the present state, then each change", async () => {
      await using monitor = await client.monitor({ node: "1-pump", units: ["idle.service"] });
      const events = monitor[Symbol.asyncIterator]();
      await until(events, { type: "state", activeState: "active", reason: "virtual" });
      await machine.systemctl("stop", "idle.service");
      await until(events, { type: "state", activeState: "inactive", reason: "real" });
      await monitor.close();
      await assert.rejects(monitor.api.Subscribe("*", "*"), /Unknown object/);
    });

    await t.step("a node that goes ends its job's wait, and is seen to go and return", async () => {
      await using changes = await client.nodeChanges();
      const events = changes[Symbol.asyncIterator]();
      const job = await pump.queueJob("start", "endless.service");
      await machine.systemctl("stop", "bluechi-agent");
      await assert.rejects(job.result(), JobLostError);
      await assert.rejects(pump.listUnits(), NodeOfflineError);
      await machine.systemctl("start", "bluechi-agent");
      for (const status of ["offline", "online"]) {
        assert.deepEqual((await events.next()).value, { node: "1-pump", status });
      }
    });

    await t.step("a controller that dies ends waits and streams, and its heir serves", async () => {
      const job = await pump.queueJob("start", "endless.service");
      const ended = assert.rejects(Array.fromAsync(await client.monitor()), NotRunningError);
      await fleet.main.systemctl("kill", "--signal=KILL", "bluechi-controller");
      await assert.rejects(job.result(), JobLostError);
      await ended;
      await fleet.main.systemctl("start", "bluechi-controller");
      await fleet.awaitOnline();
      assert.equal(await pump.startUnit("idle.service"), "done");
    });

    await t.step("closing the client ends a wait", async () => {
      const job = await pump.queueJob("start", "endless.service");
      await client.close();
      await assert.rejects(job.result(), ClosedError);
    });
  });
}
