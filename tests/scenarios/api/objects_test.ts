import assert from "node:assert/strict";
import { AGENT_NAME, METRICS_PATH, nodePath, ROOT_PATH } from "../../../shared/api/names.ts";
import { defineInterface, method } from "../../../shared/dbus/interface.ts";
import { Peer, Properties } from "../../../shared/dbus/standard.ts";
import { introspect, MEMBERS } from "../../support/api/members.ts";
import { assertFails, Client, ourStep, startSampleFleet } from "../../support/api/mod.ts";

const NODE = "org.eclipse.bluechi.Node";
const CONTROLLER = "org.eclipse.bluechi.Controller";

const Misremembered = defineInterface(NODE, {
  methods: { Explode: method<[], []>("", ""), StartUnit: method<[string], []>("name:s", "") },
  signals: {},
  properties: {},
});

Deno.test("the controller and its objects", async (t) => {
  await using fleet = await startSampleFleet(["pump", "main"], {
    controllerConfig: "[node 1a-b_c]\nAllowed=true\n[node größe]\nAllowed=true",
  });
  using client = await Client.connect(fleet.main);
  const { controller } = client;

  const assertMembers = async (name: string, path: string, destination?: string) => {
    const { members } = await introspect(client, path, destination);
    assert.deepEqual(members[name], MEMBERS[name].toSorted());
    assert.ok(members.Peer && members.Introspectable && members.Properties);
  };
  const namesInGetAll = async (path: string, name: string) => {
    return [...(await client.at(path, Properties).GetAll(name)).keys()].sort();
  };

  await t.step("ids count from 1, and those of subscriptions from 2", async () => {
    const monitor = await client.createMonitor();
    assert.equal(monitor.path, `${ROOT_PATH}/monitor/1`);
    assert.equal(await monitor.Subscribe("pump", "none.service"), 2);
    assert.equal(await monitor.AddPeer(":1.9999"), 1);
    const job = await client.node("pump").StartUnit("gated.service", "replace");
    assert.equal(job, `${ROOT_PATH}/job/1`);
  });

  await t.step("each interface has exactly its members", async () => {
    await controller.EnableMetrics();
    await assertMembers("Controller", ROOT_PATH);
    await assertMembers("Node", nodePath("pump"));
    await assertMembers("Job", `${ROOT_PATH}/job/1`);
    await assertMembers("Metrics", METRICS_PATH);
    await assertMembers("Agent", ROOT_PATH, AGENT_NAME);
  });

  await ourStep(t, "controller", "Monitor is introspected as it really signals", async () => {
    await assertMembers("Monitor", `${ROOT_PATH}/monitor/1`);
  });

  await t.step("nodes are listed in the order configured, at escaped paths", async () => {
    assert.deepEqual(await controller.ListNodes(), [
      ["pump", `${ROOT_PATH}/node/pump`, "online", "::ffff:10.88.0.2"],
      ["main", `${ROOT_PATH}/node/main`, "online", "::ffff:10.88.0.1"],
      ["1a-b_c", `${ROOT_PATH}/node/_31a_2db_5fc`, "offline", ""],
      ["größe", `${ROOT_PATH}/node/gr_c3_b6_c3_9fe`, "offline", ""],
    ]);
    assert.equal(await controller.GetNode("1a-b_c"), `${ROOT_PATH}/node/_31a_2db_5fc`);
    await assertFails(controller.GetNode("Pump"), "ServiceUnknown", "Node not found");
  });

  await t.step("parent paths list their children, and answer Ping", async () => {
    const childrenOf = async (path: string) => (await introspect(client, path)).children;
    assert.deepEqual(await childrenOf("/org/eclipse"), ["bluechi"]);
    assert.deepEqual(await childrenOf(ROOT_PATH), ["job", "metrics", "monitor", "node"]);
    const nodes = ["_31a_2db_5fc", "gr_c3_b6_c3_9fe", "main", "pump"];
    assert.deepEqual(await childrenOf(`${ROOT_PATH}/node`), nodes);
    await client.at("/", Peer).Ping();
  });

  await t.step("fleet-wide listings hold each online node's own, in order", async () => {
    const [units, files] = [await controller.ListUnits(), await controller.ListUnitFiles()];
    assert.deepEqual([[...units.keys()], [...files.keys()]], [["pump", "main"], ["pump", "main"]]);
    const gatedOn = (node: string) => units.get(node)!.find(([name]) => name === "gated.service");
    assert.deepEqual([gatedOn("pump")?.[8], gatedOn("main")], ["start", undefined]);
    assert.deepEqual(files.get("pump")!.sort(), (await client.node("pump").ListUnitFiles()).sort());
  });

  await t.step("GetAll leaves out the explicit properties, and none can be set", async () => {
    assert.deepEqual(await namesInGetAll(ROOT_PATH, CONTROLLER), ["LogTarget", "Status"]);
    assert.deepEqual(await namesInGetAll(ROOT_PATH, ""), ["LogTarget", "Status"]);
    assert.deepEqual(await namesInGetAll(nodePath("pump"), NODE), ["Name", "Status"]);
    const value = { signature: "s", value: "x" };
    const set = client.at(nodePath("pump"), Properties).Set(NODE, "Name", value);
    await assertFails(set, "PropertyReadOnly", "Property 'Name' is not writable.");
  });

  await t.step("a wrong path, member or signature gets the standard error", async () => {
    const unknown = `Unknown object '${ROOT_PATH}/node/zz'.`;
    await assertFails(client.node("zz").ListUnits(), "UnknownObject", unknown);
    await assertFails(client.node("zz").get("Status"), "UnknownObject", unknown);
    const pump = client.at(nodePath("pump"), Misremembered);
    await assertFails(
      pump.Explode(),
      "UnknownMethod",
      `Unknown method Explode or interface ${NODE}.`,
    );
    const invalid = `Invalid arguments 's' to call ${NODE}.StartUnit(), expecting 'ss'.`;
    await assertFails(pump.StartUnit("idle.service"), "InvalidArgs", invalid);
    await assertFails(client.at(nodePath("pump"), Properties).Get(NODE, "X"), "UnknownProperty");
  });

  await t.step("an offline node refuses every method first, but has its properties", async () => {
    const [node, wrong] = [client.node("größe"), client.at(nodePath("größe"), Misremembered)];
    for (const call of [node.ListUnits, wrong.Explode, () => wrong.StartUnit("idle.service")]) {
      await assertFails(call(), "org.eclipse.bluechi.Offline", "Node is offline");
    }
    const names = ["Name", "Status", "PeerIp", "LastSeenTimestamp"] as const;
    const values = await Promise.all(names.map((name) => node.get(name)));
    assert.deepEqual(values, ["größe", "offline", "", 0n]);
  });

  await t.step("the controller's log level changes, to a valid one only", async () => {
    assert.equal(await controller.get("LogTarget"), "journald");
    assert.equal(await controller.get("LogLevel"), "INFO");
    await assertFails(
      controller.SetLogLevel("debug"),
      "InvalidArgs",
      "Invalid input for log level",
    );
    await controller.SetLogLevel("DEBUG");
    assert.equal(await controller.get("LogLevel"), "DEBUG");
    await fleet.main.awaitLog("bluechi-controller", "Log level changed to DEBUG");
  });
});
