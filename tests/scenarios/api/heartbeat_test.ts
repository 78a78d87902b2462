import assert from "node:assert/strict";
import { Client, restartWith, startSampleFleet } from "../../support/api/mod.ts";
import { usesReference } from "../../support/cluster/mod.ts";
import { AGENT, CONTROLLER, signalDaemon } from "../../support/fixtures.ts";

const BEATING = "HeartbeatInterval=300";
const PATIENCE_MS = 1500;

Deno.test("heartbeats", async (t) => {
  await using fleet = await startSampleFleet(["pump"], { agentConfig: BEATING });
  const [main, pump] = fleet.nodes;
  using client = await Client.connect(main);
  using local = await Client.connect(pump);
  const node = client.node("pump");
  const awaitBeat = async (of: typeof node | typeof local.agent) => {
    const seen = () => (of as typeof node).get("LastSeenTimestampMonotonic");
    const before = await seen();
    await fleet.waitFor("a heartbeat", async () => await seen() > before);
  };
  const awaitAgent = (status: string) =>
    fleet.waitFor(
      `the agent to be ${status}`,
      async () => await local.agent.get("Status") === status,
    );

  await t.step("by default only the agent sends them", async () => {
    await awaitAgent("online");
    const registered = await local.agent.get("LastSeenTimestamp");
    await awaitBeat(node);
    assert.equal(await local.agent.get("LastSeenTimestamp"), registered);
    await main.awaitLog("bluechi-controller", "Heartbeat disabled since configured interval '0'");
  });

  await t.step({
    name: "an agent that is told to expect them drops a controller that sends none",
    // Our agent spares BlueChi 1.2.2 for as long as it answers a ping.
    ignore: usesReference("controller") && !usesReference("agent"),
    async fn() {
      await restartWith(pump, "agent", `${BEATING}\nControllerHeartbeatThreshold=200`);
      await pump.awaitLog("bluechi-agent", "Did not receive heartbeat from controller");
    },
  });

  await t.step("the controller sends them if it is told to", async () => {
    // The controller of BlueChi 1.2.2 stops listening if an agent ends in mid-connection.
    await pump.systemctl("stop", "bluechi-agent");
    await restartWith(main, "controller", `${BEATING}\nNodeHeartbeatThreshold=${PATIENCE_MS}`);
    await restartWith(pump, "agent", `${BEATING}\nControllerHeartbeatThreshold=${PATIENCE_MS}`);
    await awaitAgent("online");
    await awaitBeat(local.agent);
  });

  await t.step("a node whose heartbeats stop is dropped, and its last one is kept", async () => {
    await signalDaemon(pump, AGENT, "STOP");
    await fleet.awaitOffline("pump");
    await main.awaitLog("bluechi-controller", "Did not receive heartbeat from node 'pump' since");
    const age = Date.now() - Number(await node.get("LastSeenTimestamp")) / 1000;
    assert.ok(age >= PATIENCE_MS - 100 && age < 60_000, `Last seen ${age} ms ago`);
    await signalDaemon(pump, AGENT, "CONT");
    await fleet.awaitOnline("pump");
  });

  await t.step("so is a controller", async () => {
    await awaitAgent("online");
    const after = await pump.logCursor();
    await signalDaemon(main, CONTROLLER, "STOP");
    await awaitAgent("offline");
    await pump.awaitLog("bluechi-agent", "Did not receive heartbeat from controller since", {
      after,
    });
    await signalDaemon(main, CONTROLLER, "CONT");
    if (!usesReference("controller")) await awaitAgent("online");
  });
});
