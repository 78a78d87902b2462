import assert from "node:assert/strict";
import { AgentClient } from "../../support/api/agent_client.ts";
import { Witness } from "../../support/api/witness.ts";
import { CHECKOUT, type Fleet, type Node, startFleet } from "../../support/cluster/mod.ts";
import { AGENT, CONTROLLER, GATED, signalDaemon, SILENT_ADDRESS } from "../../support/fixtures.ts";

const PROXY = "bluechi-proxy@valve_db.service";
const CONFIG = `[bluechi-controller]
AllowedNodeNames=pump,valve
[node pump]
AllowDependenciesOn=valve
`;
const files = {
  "/etc/bluechi/controller.conf": CONFIG,
  "/etc/systemd/system/gated@.service": GATED,
  "/etc/systemd/system/db.service":
    "[Unit]\nStopWhenUnneeded=yes\n[Service]\nExecStart=sleep inf\n",
  "/etc/systemd/system/app.service":
    `[Unit]\nBindsTo=${PROXY}\nAfter=${PROXY}\n[Service]\nExecStart=sleep inf\n`,
};

async function awaitFleetAt(fleet: Fleet, controller: Node) {
  using witness = await Witness.of(controller);
  await fleet.waitFor(`both agents at ${controller.name}`, async () => {
    await Promise.all(["pump", "valve"].map((name) => witness.node(name).GetDefaultTarget()));
    return true;
  });
}

Deno.test("two controllers", async (t) => {
  await using fleet = await startFleet(["spare", "pump", "valve"], {
    files,
    start: false,
    nodes: {
      pump: {
        agentConfig:
          `ControllerAddress=${SILENT_ADDRESS};tcp:host=main,port=842;tcp:host=spare,port=842`,
      },
      valve: { agentConfig: "ControllerHost=10.88.0.1,10.88.0.2" },
    },
  });
  const [main, spare, pump, valve] = fleet.nodes;
  for (const node of [main, spare]) await node.systemctl("enable", "--now", CONTROLLER);
  for (const node of [pump, valve]) await node.systemctl("start", AGENT);
  const invocations = () =>
    Promise.all([
      pump.unitProperty("app.service", "InvocationID"),
      valve.unitProperty("db.service", "InvocationID"),
    ]);
  await pump.systemctl("start", "app.service");
  const before = await invocations();
  using agent = await AgentClient.on(valve);

  await t.step(
    "agents use the first that answers, in a list of addresses or of hosts",
    async () => {
      await awaitFleetAt(fleet, main);
      assert.equal(await agent.api.get("ControllerAddress"), "tcp:host=10.88.0.1,port=842");
    },
  );

  await t.step("they move on when it is lost", async () => {
    await main.systemctl("stop", CONTROLLER);
    await awaitFleetAt(fleet, spare);
    assert.equal(await agent.api.get("ControllerAddress"), "tcp:host=10.88.0.2,port=842");
  });

  await t.step("they return without a gap, once their jobs have ended", async () => {
    using witness = await Witness.of(spare);
    const job = await witness.node("valve").StartUnit("gated@move.service", "replace");
    const statuses: string[] = [];
    using _ = await agent.api.onChange("Status", (status) => statuses.push(status));
    await main.systemctl("start", CONTROLLER);
    await fleet.awaitOnline("pump");
    await valve.writeFile("/run/open-move", "");
    assert.deepEqual(await witness.awaitResults(job), ["done"]);
    await awaitFleetAt(fleet, main);
    await fleet.waitFor("the spare to be idle", async () => {
      return await witness.controller.get("Status") === "down";
    });
    assert.deepEqual(statuses, []);
  });

  await t.step("with keepalived they follow a floating address", async () => {
    // The manual's own example, which each node takes as it is.
    const manual = await Deno.readTextFile(`${CHECKOUT}/docs/guides/failover.md`);
    const example = /```\w*\n(# \/etc\/keepalived[^]*?)```/.exec(manual)![1];
    for (const [node, priority] of [[main, 150], [spare, 100]] as const) {
      const config = example.replace(/priority \d+/, `priority ${priority}`)
        .replaceAll("192.0.2.", "10.88.0.");
      await node.writeFile("/etc/keepalived/keepalived.conf", config);
      await node.systemctl("start", "keepalived.service");
    }
    await fleet.waitFor("the address", () => main.mustRun("ip -brief address show to 10.88.0.100"));
    for (const node of [pump, valve]) {
      const config = "[bluechi-agent]\nControllerHost=10.88.0.100\n";
      await node.writeFile("/etc/bluechi/agent.conf.d/50-test.conf", config);
      await node.systemctl("reload", AGENT);
      await node.awaitLog(AGENT, /Connected to controller .*10\.88\.0\.100/);
    }
    await awaitFleetAt(fleet, main);

    await main.systemctl("stop", CONTROLLER);
    await awaitFleetAt(fleet, spare);
    await main.systemctl("start", CONTROLLER);
    await awaitFleetAt(fleet, main);
    await main.powerOff();
    await awaitFleetAt(fleet, spare);
  });

  await t.step("no service was disturbed, and the dependency still holds", async () => {
    assert.deepEqual(await invocations(), before);
    await signalDaemon(valve, "db.service", "KILL");
    await pump.awaitUnit("app.service", "inactive");
  });
});
