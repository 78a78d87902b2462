import assert from "node:assert/strict";
import { Controller, Manager } from "../../../shared/api/contract.generated.ts";
import { InternalManager } from "../../../shared/api/internal.generated.ts";
import * as names from "../../../shared/api/names.ts";
import { dial } from "../../../shared/dbus/connection/dial.ts";
import { assertFails, Client, idOf, linkAddress, startSampleFleet } from "../../support/api/mod.ts";
import { runPython } from "../../support/api/python.ts";
import { usesReference } from "../../support/cluster/mod.ts";

const { CONTROLLER_NAME, LINK_CONTROLLER_PATH, nodePath, ROOT_PATH } = names;
const ignore = usesReference("controller");

Deno.test("the Manager interface of BlueChi 0.6", { ignore }, async (t) => {
  await using fleet = await startSampleFleet(["main"], {
    controllerConfig: "[node old]\nAllowed=true",
  });
  using old = await Client.connect(fleet.main);
  using modern = await Client.connect(fleet.main);
  const manager = old.at(ROOT_PATH, Manager);

  await t.step("lists nodes without addresses, and units in one array", async () => {
    assert.deepEqual(await manager.ListNodes(), [
      ["main", nodePath("main"), "online"],
      ["old", nodePath("old"), "offline"],
    ]);
    assert.deepEqual(await manager.get("Nodes"), ["main", "old"]);
    const row = (await manager.ListUnits()).find(([, unit]) => unit === "dbus.socket");
    const own = (await old.node("main").ListUnits()).find(([unit]) => unit === "dbus.socket");
    assert.deepEqual(row, ["main", ...own!]);
  });

  await t.step("shares the rest with Controller", async () => {
    assert.equal(await manager.Ping("héllo"), "héllo");
    assert.equal(await manager.GetNode("old"), nodePath("old"));
    assert.equal(await manager.CreateMonitor(), `${ROOT_PATH}/monitor/1`);
    await manager.EnableMetrics();
    await assertFails(modern.controller.EnableMetrics(), "InconsistentMessage");
    await manager.DisableMetrics();
    await manager.SetLogLevel("WARN");
    assert.equal(await modern.controller.get("LogLevel"), "WARN");
  });

  await t.step("signals its own clients, while a match on no interface hears once", async () => {
    using heardOld = old.record(/^Manager/);
    using heardModern = modern.record(/Job/);
    await modern.runJob("main", "StartUnit", "idle.service");
    const signals = ["JobNew 1 job/1", "JobRemoved 1 job/1 main idle.service done"];
    await heardOld.expect(...signals.map((line) => `Manager.${line}`));
    await modern.catchUp("main");
    assert.deepEqual(heardModern.lines, signals);
  });

  await t.step("an old agent registers on its own interface, and is announced", async () => {
    using heard = old.record(/^Manager/);
    const link = await dial(linkAddress(fleet.main));
    await link.call({ path: LINK_CONTROLLER_PATH }, InternalManager.methods.Register, ["old"]);
    link.close();
    const changed = "Manager.NodeConnectionStateChanged old";
    await heard.expect(`${changed} online`, `${changed} offline`);
  });

  await t.step("a call that names no interface gets Controller's answer", async () => {
    const listNodes = { ...Controller.methods.ListNodes, interface: "" };
    const root = { destination: CONTROLLER_NAME, path: ROOT_PATH };
    assert.deepEqual(await modern.bus.call(root, listNodes, []), [
      await modern.controller.ListNodes(),
    ]);
  });

  await t.step("a dasbus proxy of all interfaces gets Controller's members", async () => {
    const output = await runPython(
      fleet.main,
      `from dasbus.connection import SystemMessageBus
      from dasbus.loop import EventLoop
      bus, loop = SystemMessageBus(), EventLoop()
      proxy = lambda *more: bus.get_proxy("org.eclipse.bluechi", "/org/eclipse/bluechi", *more)
      flat, manager = proxy(), proxy("org.eclipse.bluechi.Manager")
      flat.JobRemoved.connect(lambda *args: (print(args[4]), loop.quit()))
      bus.get_proxy("org.eclipse.bluechi", flat.GetNode("main")).StopUnit("idle.service", "fail")
      loop.run()
      print(len(flat.ListNodes()[0]), list(flat.ListUnits()), flat.Ping())
      print(len(manager.ListNodes()[0]), manager.ListUnits()[0][0], manager.Nodes)`,
    );
    assert.equal(output, "done\n4 ['main'] None\n3 main ['main', 'old']\n");
  });

  await t.step("BroadcastManagerSignals serves clients that only listen", async () => {
    const path = "/etc/bluechi/controller.conf.d/60-old.conf";
    await fleet.main.writeFile(path, "[bluechi-controller]\nBroadcastManagerSignals=true\n");
    await fleet.main.systemctl("reload", "bluechi-controller");
    await fleet.main.awaitLog("bluechi-controller", "Reloaded the configuration");
    using heard = modern.record(/^Manager.JobNew/);
    const id = idOf(await modern.node("main").StartUnit("idle.service", "replace"));
    await heard.expect(`Manager.JobNew ${id} job/${id}`);
  });
});
