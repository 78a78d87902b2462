import assert from "node:assert/strict";
import fc from "fast-check";
import { groupOf, type ListedUnit, UnitTable } from "./unit_table.ts";

function listed(name: string, active = "active"): ListedUnit {
  return { name, description: `About ${name}`, load: "loaded", active, sub: "any" };
}

function states(table: UnitTable) {
  return Object.fromEntries([...table.all()].map(({ name, active }) => [name, active]));
}

Deno.test("UnitTable lets events that overtake a listing win over it", async () => {
  const table = new UnitTable();
  await table.refill(() => {
    table.setState("crashed", "failed", "failed", 7);
    table.setState("newcomer", "activating", "start", 8);
    return Promise.resolve([listed("crashed"), listed("calm")]);
  });
  assert.deepEqual(states(table), { crashed: "failed", newcomer: "activating", calm: "active" });
  assert.equal(table.get("crashed")?.description, "About crashed");
  assert.equal(table.get("crashed")?.since, 7);
});

Deno.test("UnitTable does not grow without end between listings", async () => {
  const table = new UnitTable();
  for (let run = 0; run < 20_000; run++) table.setState(`run-${run}`, "active", "running", 1);
  assert.equal(table.size, 10_000);
  await table.refill(() => Promise.resolve([listed("web")]));
  assert.deepEqual(states(table), { web: "active" });
});

Deno.test("UnitTable keeps what it knows when a listing fails", async () => {
  const table = new UnitTable();
  await table.refill(() => Promise.resolve([listed("web")]));
  await assert.rejects(table.refill(() => Promise.reject(new Error("hung"))), /hung/);
  assert.deepEqual(states(table), { web: "active" });
});

Deno.test("UnitTable dates a state from when it was first heard of", () => {
  const table = new UnitTable();
  table.setState("web", "active", "running", 1);
  table.setState("web", "active", "running", 2);
  const running = table.get("web")!;
  assert.equal(running.since, 1);
  table.setState("web", "failed", "failed", 3);
  table.date(running, 4);
  assert.deepEqual([table.get("web")?.active, table.get("web")?.since], ["failed", 3]);
});

Deno.test("UnitTable dates a change that only a later listing shows", async () => {
  const [table, began] = [new UnitTable(), Date.now()];
  await table.refill(() => Promise.resolve([listed("web"), listed("db")]));
  await table.refill(() => Promise.resolve([listed("web", "failed"), listed("db")]));
  assert.ok(table.get("web")!.since >= began);
  assert.equal(table.get("db")?.since, 0);
});

Deno.test("UnitTable's counts agree with its units after any events", async () => {
  const name = fc.constantFrom("a", "b", "c");
  const active = fc.constantFrom("active", "failed", "inactive", "reloading", "unheard-of");
  const step = fc.tuple(fc.constantFrom("set", "list"), name, active);
  await fc.assert(fc.asyncProperty(fc.array(step), async (steps) => {
    const table = new UnitTable();
    for (const [action, name, active] of steps) {
      if (action === "set") table.setState(name, active, "any", 1);
      else await table.refill(() => Promise.resolve([listed(name, active)]));
    }
    const counts = { failed: 0, changing: 0, active: 0, inactive: 0 };
    for (const unit of table.all()) counts[groupOf(unit.active)]++;
    assert.deepEqual(table.counts, counts);
    assert.equal([...table.failed()].length, counts.failed);
  }));
});
