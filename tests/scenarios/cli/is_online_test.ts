import assert from "node:assert/strict";
import {
  CHECKOUT,
  type Node,
  type Process,
  startFleet,
  usesReference,
  waitFor,
} from "../../support/cluster/mod.ts";
import { CONTROLLER, IDLE_SERVICE } from "../../support/fixtures.ts";

const CONTROLLER_OFFLINE = "org.eclipse.bluechi is offline\n";
const AGENT_OFFLINE = "org.eclipse.bluechi.Agent is offline\n";
const ONLINE = { code: 0, stdout: "", stderr: "" };
const offline = (stderr: string) => ({ code: 1, stdout: "", stderr });

const check = (node: Node, ...args: string[]) => node.run(["bluechi-is-online", ...args]);

/** Starts the tool and returns once the bus has carried its first read of `Status` and the answer. */
async function watch(node: Node, ...args: string[]): Promise<Process> {
  await using bus = node.spawn(["busctl", "monitor", "--json=short"]);
  await waitFor("the bus monitor", async () => {
    await node.mustRun("busctl call org.freedesktop.DBus / org.freedesktop.DBus GetId");
    return bus.stdout.includes("GetId");
  });
  const tool = node.spawn(["bluechi-is-online", ...args]);
  const { sender, cookie } = JSON.parse(await bus.awaitLine(/"member":"Get".*"Status"/));
  await bus.awaitLine(new RegExp(`"reply_cookie":${cookie},.*"destination":"${sender}"`));
  return tool;
}

Deno.test("bluechi-is-online", { ignore: usesReference("ctl") }, async (t) => {
  await using fleet = await startFleet(["main", "pump"]);
  const { main } = fleet;
  const pump = fleet.node("pump");

  await t.step("is silent about what is online", async () => {
    assert.deepEqual(await check(pump, "agent"), ONLINE);
    assert.deepEqual(await check(main, "node", "pump", "--wait=1"), ONLINE);
    assert.deepEqual(await check(main, "system"), ONLINE);
  });

  await t.step("says why it cannot tell", async () => {
    assert.deepEqual(await check(pump, "system"), offline(CONTROLLER_OFFLINE));
    const unknown = await check(main, "node", "tank");
    assert.equal(unknown.code, 1);
    assert.match(
      unknown.stderr,
      /^Failed to get property: Invalid request descriptor.*\n.*offline/,
    );
    await main.addUser("guest");
    const refused = await main.run(["bluechi-is-online", "system"], { user: "guest" });
    assert.equal(refused.code, 1);
    assert.match(refused.stderr, /bluechi-viewers/);
  });

  await t.step("a signal ends --monitor with the state of that moment", async () => {
    await using tool = await watch(main, "system", "--monitor");
    assert.deepEqual(await tool.stop("SIGTERM"), ONLINE);
  });

  await t.step("--switch-timeout excuses a switch of controller, for so long", async () => {
    const switchTo = (address: string) =>
      pump.mustRun(
        `busctl call org.eclipse.bluechi.Agent /org/eclipse/bluechi org.eclipse.bluechi.Agent \
           SwitchController s ${address}`,
      );
    await using patient = await watch(pump, "agent", "--monitor", "--switch-timeout=50000");
    await using hasty = await watch(pump, "agent", "--monitor", "--switch-timeout=100");
    await switchTo("tcp:host=127.0.0.1,port=9");
    assert.deepEqual(await hasty.wait(), offline(AGENT_OFFLINE));
    await switchTo(`tcp:host=${main.ip},port=842`);
    assert.deepEqual(await check(pump, "agent", "--wait=30000"), ONLINE);
    assert.deepEqual(await patient.stop("SIGINT"), ONLINE);
  });

  await t.step("--monitor notices a killed daemon, from either end", async () => {
    await using local = await watch(pump, "agent", "--monitor");
    await using remote = await watch(main, "node", "pump", "--monitor");
    await pump.mustRun("systemctl kill -s KILL bluechi-agent && systemctl stop bluechi-agent");
    assert.deepEqual(await local.wait(), offline(AGENT_OFFLINE));
    assert.deepEqual(await remote.wait(), offline(CONTROLLER_OFFLINE));
  });

  await t.step("a degraded fleet is offline, also after a wait", async () => {
    await fleet.awaitOffline("pump");
    assert.deepEqual(await check(main, "system", "--wait", "100"), offline(CONTROLLER_OFFLINE));
  });

  await t.step("--wait outlasts a missing daemon, and the step from down to degraded", async () => {
    await main.systemctl("stop", "bluechi-agent", "bluechi-controller");
    await using system = await watch(main, "system", "--wait=50000", "--monitor");
    await using agent = await watch(pump, "agent", "--wait=50000");
    await main.systemctl("start", "bluechi-controller");
    await pump.systemctl("start", "bluechi-agent");
    assert.deepEqual(await agent.wait(), ONLINE);
    await main.systemctl("start", "bluechi-agent");
    assert.deepEqual(await check(main, "system", "--wait=30000"), ONLINE);
    assert.deepEqual(await system.stop(), ONLINE);
  });

  await t.step("help, version and usage errors need no bus", async () => {
    const env = { DBUS_SYSTEM_BUS_ADDRESS: "unix:path=/nonexistent" };
    const cases: [string, number, RegExp, RegExp][] = [
      ["help", 0, /^Usage/, /^$/],
      ["-v", 0, /^bluechi-is-online version .*1\.2\.2-1/, /^$/],
      ["", 1, /^Usage/, /^No command given/],
      ["nodes", 1, /^Usage/, /^Method nodes not found/],
      ["agent -x", 1, /^Usage/, /invalid option/],
      ["node", 1, /^$/, /^Too few arguments for method node/],
      ["system --switch-timeout=1", 1, /^$/, /^Unsupported option 'switch-timeout' for method/],
      ["agent --wait=soon", 1, /^$/, /^Failed to parse --wait: Invalid argument/],
      ["agent", 1, /^$/, /^Failed to connect to api bus: No such file or directory\n/],
    ];
    for (const [args, code, stdout, stderr] of cases) {
      const outcome = await main.run(`bluechi-is-online ${args}`, { env });
      assert.equal(outcome.code, code, args);
      assert.match(outcome.stdout, stdout);
      assert.match(outcome.stderr, stderr);
    }
  });
});

Deno.test(
  "the manual's service runs while its node is connected",
  { ignore: usesReference("ctl") },
  async () => {
    const manual = await Deno.readTextFile(`${CHECKOUT}/docs/reference/is-online.md`);
    await using fleet = await startFleet(["pump"]);
    const [main, pump] = fleet.nodes;
    await pump.addUnits({
      "connected.service": /```ini\n(.*?)```/s.exec(manual)[1],
      "mine.service": `[Unit]\nBindsTo=connected.service\nAfter=connected.service\n${IDLE_SERVICE}`,
    });
    await pump.systemctl("enable", "--now", "connected");
    await pump.awaitUnit("mine", "active");
    await main.systemctl("stop", CONTROLLER);
    await pump.awaitUnit("mine", "inactive");
    await main.systemctl("start", CONTROLLER);
    await pump.awaitUnit("mine", "active");
  },
);
