// Jobs and monitors through daemon-reload, daemon-reexec and restarts of the bus, and their races.
import assert from "node:assert/strict";
import { ErrorName } from "../../../shared/dbus/errors.ts";
import { AgentClient } from "../../support/api/agent_client.ts";
import { Witness } from "../../support/api/witness.ts";
import { startFleet } from "../../support/cluster/mod.ts";
import { AGENT, GATED, signalDaemon } from "../../support/fixtures.ts";

const IDLE = "[Unit]\nStartLimitIntervalSec=0\n[Service]\nExecStart=sleep infinity";

Deno.test("jobs and monitors", async (t) => {
  await using fleet = await startFleet(["pump"], { nodes: { pump: { bus: "dbus-daemon" } } });
  const [main, pump] = fleet.nodes;
  await pump.addUnits({
    "gated@.service": GATED,
    "idle@.service": IDLE,
    "empty.target": "[Unit]\nStartLimitIntervalSec=0",
  });
  using witness = await Witness.of(main);
  const node = witness.node("pump");
  await pump.systemctl("start", "idle@1.service", "idle@2.service", "idle@3.service");
  const named = await witness.monitor("pump", ["idle@1.service"]);
  // A wildcard that is already there also hears the state that a subscription by name begins with.
  await named.awaitState("pump", "idle@1.service", "active/running");
  const wildcard = await witness.monitor("pump", ["*"]);

  for (const verb of ["daemon-reload", "daemon-reexec"]) {
    await t.step(`go on through a ${verb}, which monitors do not see`, async () => {
      const unit = `gated@${verb}.service`;
      const job = await node.StartUnit(unit, "replace");
      const before = named.events.length;
      await pump.systemctl(verb);
      if (verb === "daemon-reexec") await pump.awaitLog(AGENT, "Reconnected to systemd");
      await pump.writeFile(`/run/open-${verb}`, "");
      assert.deepEqual(await witness.awaitResults(job), ["done"]);
      await wildcard.awaitState("pump", unit, "active/exited");
      assert.deepEqual(named.events.slice(before), []);
      assert.deepEqual(wildcard.events.filter((event) => event.includes("idle@")), []);
      assert.deepEqual(witness.statusesOf("pump"), []);
    });
  }

  await t.step("learn what happened while the agent had no connection to systemd", async () => {
    const job = await node.StartUnit("gated@missed.service", "replace");
    await signalDaemon(pump, AGENT, "STOP");
    await pump.mustRun(
      "systemctl daemon-reexec && touch /run/open-missed && " +
        "systemctl start gated@missed.service && systemctl stop idle@1.service",
    );
    await signalDaemon(pump, AGENT, "CONT");
    assert.deepEqual(await witness.awaitResults(job), ["unknown"]);
    await named.awaitState("pump", "idle@1.service", "unloaded");
    await wildcard.awaitState("pump", "gated@missed.service", "active/exited");
  });

  await t.step("learn what happened while the node was offline", async () => {
    await pump.systemctl("restart", "idle@2.service", "idle@3.service");
    await wildcard.awaitState("pump", "idle@3.service", "active/running");
    await pump.systemctl("stop", AGENT);
    await fleet.awaitOffline("pump");
    // That another monitor now follows one of them by name makes no difference.
    await witness.monitor("pump", ["idle@3.service"]);
    await pump.systemctl("stop", "idle@2.service", "idle@3.service");
    await pump.systemctl("start", "idle@1.service", AGENT);
    await named.awaitState("pump", "idle@1.service", "active/running");
    await wildcard.awaitState("pump", "idle@2.service", "unloaded");
    await wildcard.awaitState("pump", "idle@3.service", "unloaded");
  });

  await t.step("a job that a cancel races ends exactly once", async () => {
    const jobs = [];
    const cancel = (job) => witness.job(job).Cancel();
    // The cancel comes first, since the unit's start lasts until it is let through.
    jobs.push(await node.StartUnit("gated@early.service", "replace"));
    await cancel(jobs[0]);
    await witness.awaitResults(jobs[0]);

    // Both are under way at once: systemd ends the job while the agent has yet to read the cancel.
    jobs.push(await node.StartUnit("gated@crossing.service", "replace"));
    await signalDaemon(pump, AGENT, "STOP");
    await cancel(jobs[1]);
    await pump.mustRun("touch /run/open-crossing && systemctl start gated@crossing.service");
    await signalDaemon(pump, AGENT, "CONT");
    await witness.awaitResults(jobs[1]);

    await assert.rejects(cancel(jobs[1]), { errorName: ErrorName.UnknownObject });
    await node.GetDefaultTarget();
    assert.deepEqual(jobs.map((job) => witness.jobs.get(job)!.results), [["canceled"], ["done"]]);
  });

  await t.step("a job that ends before its caller reads is told in order", async () => {
    using caller = await Witness.of(main);
    const heard: string[] = [];
    caller.bus.connection.intercept = (message) => {
      if (message.sender === caller.owner && message.member !== "PropertiesChanged") {
        heard.push(message.member || "reply");
      }
      return false;
    };
    const wake = Promise.withResolvers<void>();
    caller.bus.connection.pauseUntil(wake.promise);
    const before = witness.jobs.size;
    const reply = caller.node("pump").StartUnit("empty.target", "replace");
    const ended = await fleet.waitFor("the job", () => [...witness.jobs.keys()][before]);
    await witness.awaitResults(ended);
    wake.resolve();
    assert.deepEqual(await caller.awaitResults(await reply), ["done"]);
    assert.deepEqual(heard, ["JobNew", "reply", "JobRemoved"]);
  });

  await t.step("go on through a restart of the node's bus", async () => {
    const job = await node.StartUnit("gated@bus.service", "replace");
    const before = witness.statusesOf("pump");
    await pump.systemctl("restart", "dbus.service");
    using agent = await AgentClient.on(pump);
    await agent.awaitStatus("online");
    await pump.writeFile("/run/open-bus", "");
    assert.deepEqual(await witness.awaitResults(job), ["done"]);
    assert.deepEqual(witness.statusesOf("pump"), before);
  });

  await t.step("a job outlasts the controller's bus, for the clients of the next", async () => {
    const job = await node.StartUnit("gated@main.service", "replace");
    await main.systemctl("restart", "dbus.service");
    using next = await Witness.of(main);
    const ends: string[] = [];
    await next.controller.on("JobRemoved", (_, path, _node, _unit, end) => ends.push(path, end));
    const told = await next.monitor("pump", ["gated@main.service"]);
    await pump.writeFile("/run/open-main", "");
    await told.awaitState("pump", "gated@main.service", "active/exited");
    await fleet.waitFor("the job's end", () => ends.length > 0);
    assert.deepEqual(ends, [job, "done"]);
  });
});
