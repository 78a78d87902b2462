import assert from "node:assert/strict";
import { InternalAgent } from "../../shared/api/internal.generated.ts";
import { MemoryFleet } from "../../tests/support/fakes/memory_fleet.ts";

/** Asks for a start as a client would. The array receives the client's answer. */
async function start(fleet: MemoryFleet, node: string, unit = "a.service") {
  const answers: string[] = [];
  const call = {
    args: () => [unit, "replace"],
    reply: ([path]) => answers.push(path),
    fail: ({ message }) => answers.push(message),
  };
  fleet.services.jobs.submit(fleet.node(node), call, InternalAgent.methods.StartUnit, "start");
  await fleet.settle();
  return answers;
}

const PATH = "/org/eclipse/bluechi/job/1";

Deno.test("a job exists from the agent's reply until its result", async () => {
  using fleet = new MemoryFleet("pump");
  const { jobs } = fleet.services;
  const pump = await fleet.connect("pump");
  pump.heldReplies = [];
  const answers = await start(fleet, "pump");
  assert.deepEqual(pump.takeCalls(), ["StartUnit a.service replace 1"]);
  assert.deepEqual([answers, jobs.list()], [[], []]);

  await pump.releaseReplies();
  await pump.emit("JobStateChanged", 1, "running");
  assert.deepEqual([answers, jobs.list().map(({ state }) => state)], [[PATH], ["running"]]);

  await pump.emit("JobDone", 1, "done");
  await pump.emit("JobDone", 1, "failed");
  assert.deepEqual(fleet.takeSignals(/^Job/), [
    `JobNew 1 ${PATH}`,
    `JobRemoved 1 ${PATH} pump a.service done`,
  ]);
  assert.deepEqual(jobs.list(), []);
});

Deno.test("a node cannot end another node's job", async () => {
  using fleet = new MemoryFleet("pump", "valve");
  const [, valve] = [await fleet.connect("pump"), await fleet.connect("valve")];
  await start(fleet, "pump");
  await valve.emit("JobDone", 1, "done");
  assert.deepEqual(fleet.takeSignals(/^JobRemoved/), []);
  assert.equal(fleet.services.jobs.list().length, 1);
});

Deno.test("a lost link ends a job as unknown, and makes no job of an unanswered request", async () => {
  using fleet = new MemoryFleet("pump");
  const pump = await fleet.connect("pump");
  await start(fleet, "pump");
  pump.heldReplies = [];
  const unanswered = await start(fleet, "pump", "b.service");
  await pump.disconnect();
  assert.deepEqual(fleet.takeSignals(/^JobRemoved/), [
    `JobRemoved 1 ${PATH} pump a.service unknown`,
  ]);
  assert.match(unanswered.join(), /^[^/]+$/);
  assert.deepEqual(await start(fleet, "pump"), ["Node is offline"]);
  assert.deepEqual(fleet.services.jobs.list(), []);
});
