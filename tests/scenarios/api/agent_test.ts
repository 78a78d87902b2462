import assert from "node:assert/strict";
import { assertFails, Client, ourStep, startSampleFleet } from "../../support/api/mod.ts";
import { waitFor } from "../../support/cluster/mod.ts";

const [FIRST, SECOND] = ["tcp:host=10.88.0.1,port=842", "tcp:host=10.88.0.2,port=842"];

/** The nodes share the machine's monotonic clock, which `hrtime` does not show. */
const MONOTONIC_MICROS = "python3 -c 'import time; print(time.monotonic_ns() // 1000)'";

Deno.test("the agent's own API", async (t) => {
  await using fleet = await startSampleFleet(["pump"], {
    agentConfig: "ControllerHost=main",
    nodes: {
      pump: {
        files: { "/etc/bluechi/controller.conf": "[bluechi-controller]\nAllowedNodeNames=pump\n" },
      },
    },
  });
  const pump = fleet.node("pump");
  await pump.systemctl("start", "bluechi-controller");
  using local = await Client.connect(pump);
  const { agent } = local;
  await waitFor("the second controller", () => local.controller.ListNodes());
  await waitFor("the agent to be online", async () => await agent.get("Status") === "online");
  using heard = local.record(/^Agent /);

  await t.step("its properties tell where it is registered, and since when", async () => {
    assert.equal(await agent.get("ControllerAddress"), FIRST);
    assert.equal(await agent.get("LogLevel"), "INFO");
    assert.equal(await agent.get("LogTarget"), "journald");
    assert.equal(await agent.get("DisconnectTimestamp"), 0n);
    assert.equal(await agent.get("DisconnectTimestampMonotonic"), 0n);
    const ages = [
      Date.now() * 1000 - Number(await agent.get("LastSeenTimestamp")),
      +await pump.mustRun(MONOTONIC_MICROS) - Number(await agent.get("LastSeenTimestampMonotonic")),
    ];
    assert.ok(ages.every((age) => age >= 0 && age < 60e6), `Ages in microseconds: ${ages}`);
  });

  await t.step("SwitchController refuses the address in use", async () => {
    const same = "Failed to switch controller because already connected to the controller";
    await assertFails(agent.SwitchController(FIRST), "Failed", same);
  });

  await ourStep(t, "agent", "it refuses a malformed address, and keeps its link", async () => {
    for (const address of ["", "main", "tcp:host=main,port=x", `${SECOND};unix:`]) {
      await assertFails(agent.SwitchController(address), "InvalidArgs", /Cannot use the address/);
    }
    assert.deepEqual([await agent.get("Status"), heard.lines], ["online", []]);
  });

  await t.step("it signals the address, then offline, then replies, then is online", async () => {
    using inOrder = local.record(/^(Agent |reply)/);
    await agent.SwitchController(SECOND);
    const [address, offline, online] = await heard.take(3);
    await inOrder.expect(address, offline, "reply", online);
    assert.deepEqual([address, offline, online], [
      `Agent ControllerAddress=${SECOND}`,
      "Agent Status=offline",
      "Agent Status=online",
    ]);
    assert.equal(await local.node("pump").get("Status"), "online");
    await fleet.awaitOffline("pump");
  });

  await t.step("a lost link is signalled and dated, and the new address holds", async () => {
    const before = BigInt(Date.now() * 1000);
    await pump.systemctl("stop", "bluechi-controller");
    await heard.expect("Agent Status=offline");
    assert.ok(await agent.get("DisconnectTimestamp") >= before);
    assert.ok(await agent.get("DisconnectTimestampMonotonic") > 0n);
    await assertFails(agent.SwitchController(SECOND), "Failed", /already connected/);
    assert.equal(await agent.get("ControllerAddress"), SECOND);
  });

  await t.step("a switch signals offline even when the agent is offline already", async () => {
    await agent.SwitchController(FIRST);
    const switched = ["Agent Status=offline", "Agent Status=online"];
    await heard.expect(`Agent ControllerAddress=${FIRST}`, ...switched);
    assert.equal(await agent.get("DisconnectTimestamp"), 0n);
  });

  await t.step("a list of addresses is a change, but only once", async () => {
    const both = `${FIRST};${SECOND}`;
    await agent.SwitchController(both);
    assert.match((await heard.take(1))[0], /^Agent ControllerAddress=tcp:host=10.88.0.1,/);
    await heard.expect("Agent Status=offline", "Agent Status=online");
    await assertFails(agent.SwitchController(both), "Failed", /already connected/);
  });

  await t.step("it signals offline when it stops, and the node is offline at once", async () => {
    await pump.systemctl("stop", "bluechi-agent");
    await heard.expect("Agent Status=offline");
    assert.equal(await pump.unitProperty("bluechi-agent", "ActiveState"), "inactive");
    await fleet.awaitOffline("pump");
  });
});
