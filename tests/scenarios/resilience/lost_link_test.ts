// Links that die without a word, and the way back.
import assert from "node:assert/strict";
import { ErrorName } from "../../../shared/dbus/errors.ts";
import { AgentClient } from "../../support/api/agent_client.ts";
import { Witness } from "../../support/api/witness.ts";
import { hasReference, startFleet } from "../../support/cluster/mod.ts";
import { AGENT, CONTROLLER, GATED, signalDaemon, SILENT_ADDRESS } from "../../support/fixtures.ts";

const files = { "/etc/systemd/system/gated@.service": GATED };

Deno.test("with default settings", async (t) => {
  await using fleet = await startFleet(["idle", "busy", "frozen", "well"], { files });
  const [main, idle, busy, frozen, well] = fleet.nodes;
  using witness = await Witness.of(main);

  await t.step("both ends notice a pulled cable, and the controller a frozen agent", async () => {
    const job = await witness.node("busy").StartUnit("gated@cut.service", "replace");
    await Promise.all([
      idle.cable("down"),
      busy.cable("down"),
      signalDaemon(frozen, AGENT, "STOP"),
    ]);
    const lost = { errorName: ErrorName.NoReply };
    const calls = ["busy", "frozen"].map((name) =>
      assert.rejects(witness.node(name).ListUnits(), lost)
    );
    assert.ok(await witness.node("well").GetDefaultTarget());
    await Promise.all(calls);
    await fleet.awaitOffline("idle", "busy", "frozen");
    for (const node of [idle, busy]) {
      using agent = await AgentClient.on(node);
      await agent.awaitStatus("offline");
    }
    assert.deepEqual(await witness.awaitResults(job), ["unknown"]);

    await Promise.all([idle.cable("up"), busy.cable("up"), signalDaemon(frozen, AGENT, "CONT")]);
    await fleet.awaitOnline();
    await busy.writeFile("/run/open-cut", "");
    await busy.awaitUnit("gated@cut.service", "active");
    await witness.node("busy").GetDefaultTarget();
    assert.deepEqual(witness.jobs.get(job)?.results, ["unknown"]);
    assert.equal(await busy.readFile("/run/runs-cut"), "ran\n");
    assert.deepEqual(witness.statusesOf("well"), []);
  });

  await t.step("a second live agent with a name is refused, and both logs say why", async () => {
    using agent = await AgentClient.on(idle);
    await idle.writeFile("/etc/bluechi/agent.conf.d/twin.conf", "[bluechi-agent]\nNodeName=well\n");
    await idle.systemctl("reload", AGENT);
    await idle.awaitLog(AGENT, "Registering as 'well' failed: The node is already connected");
    await main.awaitLog(CONTROLLER, /'well' from \S+0\.2: .*a live agent at \S+0\.5 has that name/);
    assert.equal(await agent.api.get("Status"), "offline");
    assert.deepEqual(witness.statusesOf("well"), []);
    await idle.systemctl("stop", AGENT);
  });

  await t.step("an agent dialling a silent address answers, and can be called off", async () => {
    using agent = await AgentClient.on(well);
    // With its hardware address known, nothing tells the kernel that no such host exists.
    await well.mustRun("ip neighbour add 10.88.0.99 lladdr 02:00:00:00:00:99 dev eth0");
    const attempts = () => well.mustRun("ss --no-header --tcp state syn-sent dst 10.88.0.99");
    await agent.api.SwitchController(SILENT_ADDRESS);
    await fleet.waitFor("an attempt", attempts);
    assert.equal(await agent.api.get("Status"), "offline");
    await agent.api.SwitchController(`tcp:host=${main.ip},port=842`);
    await agent.awaitStatus("online");
    assert.equal(await attempts(), "");
  });

  await t.step("after the controller is killed agents retry, go quiet, and return", async () => {
    const told = await witness.monitor("busy", ["dbus.socket"]);
    await told.awaitState("busy", "dbus.socket", "active/running");
    await witness.node("busy").StartUnit("gated@old.service", "replace");
    await main.addUnit(`${CONTROLLER}.d/stay_down.conf`, "[Service]\nRestart=no");
    await busy.mustRun("journalctl --rotate --vacuum-time=1us");
    await signalDaemon(main, CONTROLLER, "KILL");
    await busy.awaitLog(AGENT, "Quieting down logs");
    const attempts = async () =>
      Number((await busy.mustRun("awk '/^Tcp: [0-9]/ { print $6 }' /proc/net/snmp")).trim());
    const [log, before] = [await busy.journal(AGENT), await attempts()];
    await fleet.waitFor("more attempts", async () => await attempts() >= before + 4);
    assert.equal(await busy.journal(AGENT), log);

    await main.systemctl("start", CONTROLLER);
    await fleet.awaitOnline("busy", "frozen", "well");
  });

  await t.step("the new controller inherits no subscription and no job", async () => {
    using witness = await Witness.of(main);
    const told = await witness.monitor("busy", ["dbus.socket"]);
    await told.awaitState("busy", "dbus.socket", "active/running");
    // These take the ids of the old controller's jobs, of which one still runs.
    const start = (name: string) => witness.node("busy").StartUnit(`gated@${name}.service`, "fail");
    const jobs = [await start("new1"), await start("new2")];
    await busy.writeFile("/run/open-old", "");
    await busy.awaitUnit("gated@old.service", "active");
    await witness.node("busy").GetDefaultTarget();
    assert.deepEqual(jobs.map((job) => witness.jobs.get(job)?.results), [[], []]);
  });
});

Deno.test("with no limit on silence, and extreme intervals", async (t) => {
  await using fleet = await startFleet(["pump", "valve"], {
    files,
    controllerConfig: "NodeHeartbeatThreshold=0\nTCPKeepAliveTime=3600",
    nodes: {
      pump: { agentConfig: "HeartbeatInterval=1" },
      valve: { agentConfig: "HeartbeatInterval=0\nControllerHeartbeatThreshold=0" },
    },
  });
  const [main, , valve] = fleet.nodes;

  await t.step("a node that lost power gets its name back from its old link", async () => {
    using witness = await Witness.of(main);
    const job = await witness.node("valve").StartUnit("gated@power.service", "replace");
    await valve.powerOff();
    assert.equal((await fleet.statuses()).valve, "online");
    await valve.powerOn();
    await fleet.waitFor("valve to return", () => witness.statusesOf("valve").length === 2);
    assert.deepEqual(witness.statusesOf("valve"), ["offline", "online"]);
    assert.deepEqual(await witness.awaitResults(job), ["unknown"]);
    assert.doesNotMatch(await main.journal(CONTROLLER), /Refused/);
  });

  await t.step("agents reconnect whatever their heartbeat interval", async () => {
    await main.systemctl("stop", CONTROLLER);
    await valve.awaitLog(AGENT, "(try 2)");
    await main.systemctl("start", CONTROLLER);
    await fleet.awaitOnline();
  });
});

Deno.test("an agent notices a frozen controller", async () => {
  await using fleet = await startFleet(["pump"], {
    controllerConfig: "HeartbeatInterval=100",
    agentConfig: "ControllerHeartbeatThreshold=1000",
  });
  using agent = await AgentClient.on(fleet.node("pump"));
  await signalDaemon(fleet.main, CONTROLLER, "STOP");
  await agent.awaitStatus("offline");
  await fleet.node("pump").awaitLog(AGENT, "Did not receive heartbeat from controller");
  await signalDaemon(fleet.main, CONTROLLER, "CONT");
  await agent.awaitStatus("online");
});

for (const role of ["agent", "controller"] as const) {
  const name = `a reference ${role} that sends no heartbeats is kept, until it freezes`;
  Deno.test(name, { ignore: !hasReference }, async () => {
    const isAgent = role === "agent";
    await using fleet = await startFleet(["pump"], {
      [role]: "reference",
      controllerConfig: isAgent ? "HeartbeatInterval=200\nNodeHeartbeatThreshold=1500" : "",
      agentConfig: isAgent ? "HeartbeatInterval=3600000" : "ControllerHeartbeatThreshold=1500",
    });
    const [main, pump] = fleet.nodes;
    const [[ours, ourUnit], [theirs, theirUnit]] = isAgent
      ? [[main, CONTROLLER], [pump, AGENT]] as const
      : [[pump, AGENT], [main, CONTROLLER]] as const;
    // All that it sends is answers to pings, and four of those span two thresholds.
    const segments = async () =>
      Number(/data_segs_out:(\d+)/.exec(await theirs.mustRun("ss --tcp --info"))![1]);
    const before = await segments();
    await fleet.waitFor("answers to pings", async () => await segments() >= before + 4);
    assert.doesNotMatch(await ours.journal(ourUnit), /Did not receive heartbeat/);
    await signalDaemon(theirs, theirUnit, "STOP");
    await ours.awaitLog(ourUnit, "Did not receive heartbeat");
  });
}
