import assert from "node:assert/strict";
import { MemoryFleet } from "../../tests/support/fakes/memory_fleet.ts";

const UNIT_SIGNALS = /^Unit/;

async function subscribe(fleet: MemoryFleet, client: string, ...units: string[]) {
  const monitor = fleet.services.monitors.create({ name: client, uid: 0, role: "operator" });
  monitor.subscribe(1, { node: "pump", units, weight: 0 });
  await fleet.settle();
  return { leave: () => (fleet.bus.departures.get(client)!(), fleet.settle()) };
}

Deno.test("monitors of one unit share a subscription, until the last one leaves", async () => {
  using fleet = new MemoryFleet("pump");
  const pump = await fleet.connect("pump");
  const first = await subscribe(fleet, ":1.1", "a.service");
  assert.deepEqual(pump.takeCalls(/^Subscribe/), ["Subscribe a.service"]);
  await pump.emit("UnitStateChanged", "a.service", "active", "running", "real");
  assert.deepEqual(fleet.takeSignals(UNIT_SIGNALS), [
    "UnitStateChanged pump a.service active running real",
  ]);

  const second = await subscribe(fleet, ":1.2", "a.service");
  assert.deepEqual(fleet.takeSignals(UNIT_SIGNALS), [
    "UnitNew pump a.service virtual",
    "UnitStateChanged pump a.service active running virtual",
  ]);
  await first.leave();
  assert.deepEqual(pump.takeCalls(), []);
  await second.leave();
  assert.deepEqual(pump.takeCalls(), ["Unsubscribe a.service"]);
});

Deno.test("a monitor hears of an event once, though it matches by name and by wildcard", async () => {
  using fleet = new MemoryFleet("pump");
  const pump = await fleet.connect("pump");
  await subscribe(fleet, ":1.1", "a.service", "*");
  await pump.emit("UnitNew", "a.service", "real");
  assert.deepEqual(fleet.takeSignals(UNIT_SIGNALS), ["UnitNew pump a.service real"]);
});

Deno.test("a lost link takes a node's units away, and the next link subscribes again", async () => {
  using fleet = new MemoryFleet("pump");
  const pump = await fleet.connect("pump");
  await subscribe(fleet, ":1.1", "a.service");
  await pump.emit("UnitStateChanged", "a.service", "active", "running", "real");
  fleet.takeSignals(UNIT_SIGNALS);
  await pump.disconnect();
  assert.deepEqual(fleet.takeSignals(UNIT_SIGNALS), [
    "UnitStateChanged pump a.service inactive agent-offline virtual",
    "UnitRemoved pump a.service virtual",
  ]);
  assert.deepEqual((await fleet.connect("pump")).takeCalls(/^Subscribe/), ["Subscribe a.service"]);
});

Deno.test("a wildcard monitor learns which units went while the node was offline", async () => {
  using fleet = new MemoryFleet("pump");
  const pump = await fleet.connect("pump");
  await subscribe(fleet, ":1.1", "*");
  await pump.emit("UnitStateChanged", "a.service", "active", "running", "real");
  await pump.disconnect();
  fleet.takeSignals(UNIT_SIGNALS);
  await fleet.connect("pump");
  assert.deepEqual(fleet.takeSignals(UNIT_SIGNALS), ["UnitRemoved pump a.service virtual"]);
});
