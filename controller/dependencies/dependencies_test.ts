import assert from "node:assert/strict";
import { MemoryFleet } from "../../tests/support/fakes/memory_fleet.ts";

const DEP_CALLS = /^(Start|Stop)Dep/;
const HOLD_MS = 5000;
const PROXY = ["db", "sql.service", "/proxy/1"];

async function connectAll(fleet: MemoryFleet) {
  fleet.services.dependencies.holdTime = HOLD_MS;
  return [await fleet.connect("db"), await fleet.connect("web1"), await fleet.connect("web2")];
}

Deno.test("a target is started for each holder, and stopped when the last lets go", async () => {
  using fleet = new MemoryFleet("db", "web1", "web2");
  const [db, web1, web2] = await connectAll(fleet);
  await web1.emit("ProxyNew", ...PROXY);
  await web2.emit("ProxyNew", ...PROXY);
  await web1.emit("ProxyRemoved", "db", "sql.service");
  assert.deepEqual(db.takeCalls(DEP_CALLS), ["StartDep sql.service", "StartDep sql.service"]);
  await web2.emit("ProxyRemoved", "db", "sql.service");
  assert.deepEqual(db.takeCalls(DEP_CALLS), ["StopDep sql.service"]);
});

Deno.test("a new proxy is not told of a stop that came before its request", async () => {
  using fleet = new MemoryFleet("db", "web1", "web2");
  const [db, web1] = await connectAll(fleet);
  db.heldReplies = [];
  await web1.emit("ProxyNew", ...PROXY);
  await db.emit("UnitStateChanged", "sql.service", "inactive", "dead", "real");
  assert.deepEqual(web1.takeCalls(), []);
  await db.releaseReplies();
  await db.emit("UnitStateChanged", "sql.service", "active", "running", "real");
  assert.deepEqual(web1.takeCalls(), [
    "TargetNew virtual",
    "TargetStateChanged inactive dead virtual",
    "TargetStateChanged active running real",
  ]);
});

Deno.test("a dependency outlasts its holder's link by the hold time, and no longer", async () => {
  using fleet = new MemoryFleet("db", "web1", "web2");
  const [db, web1] = await connectAll(fleet);
  await web1.emit("ProxyNew", ...PROXY);
  await web1.disconnect();
  await fleet.clock.advance(HOLD_MS - 1);
  const returned = await fleet.connect("web1");
  await returned.emit("ProxyNew", ...PROXY);
  await returned.disconnect();
  await fleet.clock.advance(HOLD_MS - 1);
  assert.deepEqual(db.takeCalls(/^StopDep/), []);
  await fleet.clock.advance(2);
  await fleet.settle();
  assert.deepEqual(db.takeCalls(DEP_CALLS), ["StopDep sql.service"]);
});

Deno.test("a target's node that returns is told what is needed, and what no longer is", async () => {
  using fleet = new MemoryFleet("db", "web1", "web2");
  const [db, web1, web2] = await connectAll(fleet);
  await web1.emit("ProxyNew", ...PROXY);
  await web2.emit("ProxyNew", "db", "cache.service", "/proxy/1");
  await db.disconnect();
  await web2.emit("ProxyRemoved", "db", "cache.service");
  const returned = await fleet.connect("db");
  assert.deepEqual(returned.takeCalls(DEP_CALLS), [
    "StartDep sql.service",
    "StopDep cache.service",
  ]);
});

Deno.test("a dependency that the configuration does not allow is refused, or ended", async () => {
  using fleet = new MemoryFleet("db", "web1", "web2");
  const [db, web1] = await connectAll(fleet);
  await web1.emit("ProxyNew", ...PROXY);
  fleet.node("web1").config.allowDependenciesOn.clear();
  fleet.services.dependencies.enforceConfig();
  await web1.emit("ProxyNew", ...PROXY);
  assert.deepEqual(web1.takeCalls(), [
    "TargetStateChanged inactive dead real",
    "Error Proxy on node not allowed",
  ]);
  assert.deepEqual(db.takeCalls(DEP_CALLS), ["StartDep sql.service", "StopDep sql.service"]);
});
