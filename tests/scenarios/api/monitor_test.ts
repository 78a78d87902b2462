import assert from "node:assert/strict";
import {
  assertFails,
  Client,
  IDLE,
  ourStep,
  startSampleFleet,
  unitFiles,
} from "../../support/api/mod.ts";

const EVENTS = /^Unit(New|Removed|StateChanged)/;
const LOADED = [
  "UnitNew pump idle.service virtual",
  "UnitStateChanged pump idle.service active running virtual",
];
const RELOADED = [
  "UnitStateChanged pump idle.service reloading reload real",
  "UnitStateChanged pump idle.service active running real",
];

Deno.test("monitors", async (t) => {
  await using fleet = await startSampleFleet(["pump", "main"], {
    files: unitFiles({ "other.service": IDLE }),
  });
  const pump = fleet.node("pump");
  await pump.systemctl("start", "idle.service");
  const connect = () => Client.connect(fleet.main);
  const reloadIdle = () => pump.systemctl("reload", "idle.service");

  await t.step("a unit is followed from its loading to its unloading", async () => {
    using client = await connect();
    const monitor = await client.createMonitor();
    using heard = client.record(EVENTS);
    await monitor.Subscribe("pump", "other.service");
    await client.catchUp("pump");
    assert.deepEqual(heard.lines, []);
    await client.runJob("pump", "StartUnit", "other.service");
    await client.runJob("pump", "StopUnit", "other.service");
    await heard.expect(
      "UnitNew pump other.service real",
      "UnitStateChanged pump other.service active running real",
      "UnitStateChanged pump other.service deactivating stop-sigterm real",
      "UnitStateChanged pump other.service inactive dead real",
      "UnitRemoved pump other.service real",
    );
  });

  await t.step("a first subscriber hears after its reply; a later one before, alone", async () => {
    using first = await connect();
    using second = await connect();
    const monitors = [await first.createMonitor(), await second.createMonitor()];
    using heardFirst = first.record(/^(Unit|reply)/);
    using heardSecond = second.record(/^(Unit|reply)/);
    await monitors[0].Subscribe("pump", "idle.service");
    await heardFirst.expect("reply", ...LOADED);
    await monitors[1].Subscribe("pump", "idle.service");
    await heardSecond.expect(...LOADED, "reply");
    await first.catchUp("pump");
    assert.deepEqual(heardFirst.lines, ["reply"]);
  });

  await t.step("a change of state precedes the properties that carry it", async () => {
    using client = await connect();
    await (await client.createMonitor()).Subscribe("pump", "idle.service");
    await client.catchUp("pump");
    using heard = client.record(/^UnitStateChanged|^UnitProperties.*Unit .*SubState=reload /);
    await reloadIdle();
    const [state, properties] = await heard.take(2);
    assert.equal(state, RELOADED[0]);
    assert.match(properties, /^\w+ pump idle.service org.freedesktop.systemd1.Unit ActiveState=/);
  });

  await t.step("unknown names are accepted, and a star within a name is literal", async () => {
    using client = await connect();
    using heard = client.record(EVENTS);
    const monitor = await client.createMonitor();
    await monitor.Subscribe("nowhere", "idle.service");
    await monitor.SubscribeList("pump", ["idle*", "none.service", ""]);
    await monitor.Subscribe("p*", "idle.service");
    await reloadIdle();
    await client.catchUp("pump");
    assert.deepEqual(heard.lines, []);
  });

  await t.step("the wildcards stand for all nodes and all units", async () => {
    using client = await connect();
    using later = await connect();
    using heard = client.record(/^Unit(New|StateChanged) \w+ (\*|idle)/);
    using heardLater = later.record(EVENTS);
    await (await client.createMonitor()).Subscribe("*", "*");
    await heard.expectUnordered("UnitNew pump * virtual", "UnitNew main * virtual");
    await reloadIdle();
    await heard.expect(...RELOADED);
    await client.runJob("main", "StartUnit", "idle.service");
    await heard.through("UnitStateChanged main idle.service active running real");
    await (await later.createMonitor()).Subscribe("pump", "*");
    await heardLater.expect(
      "UnitNew pump * virtual",
      "UnitStateChanged pump * active running virtual",
    );
  });

  await t.step("a list that holds a unit and the wildcard gives a live event once", async () => {
    using client = await connect();
    await (await client.createMonitor()).SubscribeList("pump", ["idle.service", "*"]);
    await client.catchUp("pump");
    using heard = client.record(/^UnitStateChanged pump idle/);
    await reloadIdle();
    await heard.expect(...RELOADED);
  });

  await ourStep(t, "controller", "overlapping subscriptions give one copy", async () => {
    using client = await connect();
    const monitor = await client.createMonitor();
    const ids = [];
    for (const [node, unit] of [["pump", "*"], ["*", "idle.service"], ["pump", "idle.service"]]) {
      ids.push(await monitor.Subscribe(node, unit));
    }
    await client.catchUp("pump");
    using heard = client.record(/^UnitStateChanged pump idle/);
    for (const id of ids) {
      await reloadIdle();
      await heard.expect(...RELOADED);
      await monitor.Unsubscribe(id);
    }
    assert.deepEqual(heard.lines, []);
  });

  await t.step("Unsubscribe is silent, and only for the monitor's own ids", async () => {
    using client = await connect();
    const [monitor, other] = [await client.createMonitor(), await client.createMonitor()];
    using heard = client.record(/^Unit/);
    const id = await monitor.SubscribeList("pump", ["idle.service", "other.service"]);
    await heard.expect(...LOADED);
    await assertFails(other.Unsubscribe(id), "Failed", `Subscription '${id}' not found`);
    await monitor.Unsubscribe(id);
    await reloadIdle();
    await client.catchUp("pump");
    assert.deepEqual(heard.lines, []);
  });

  await t.step("a node's absence is told before its status, and its return after", async () => {
    using client = await connect();
    await (await client.createMonitor()).Subscribe("pump", "idle.service");
    await client.catchUp("pump");
    using heard = client.record(/^Unit(New|Removed|StateChanged)|Status=/);
    await pump.systemctl("stop", "bluechi-agent");
    await heard.expect(
      "UnitStateChanged pump idle.service inactive agent-offline virtual",
      "UnitRemoved pump idle.service virtual",
      "node/pump Status=offline",
      "Controller Status=degraded",
    );
    await pump.systemctl("start", "bluechi-agent");
    await heard.expect("node/pump Status=online", "Controller Status=up", ...LOADED);
  });

  await t.step("the wildcard itself goes and comes with its node", async () => {
    using client = await connect();
    using heard = client.record(/^Unit\w+ pump \*/);
    await (await client.createMonitor()).Subscribe("pump", "*");
    await heard.expect("UnitNew pump * virtual");
    await pump.systemctl("restart", "bluechi-agent");
    await heard.expect(
      "UnitStateChanged pump * inactive agent-offline virtual",
      "UnitRemoved pump * virtual",
      "UnitNew pump * virtual",
    );
  });
});
