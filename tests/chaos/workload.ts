// What users do while the faults strike.
import { delay } from "../../shared/delay.ts";
import type { Fleet, Node } from "../cluster/mod.ts";
import { BrokenPromise, type Checker } from "./checker.ts";
import type { Random } from "./random.ts";
import { HOST, insist, nextOf, NODES, proxyOf, TOGGLED_UNITS, VISITOR } from "./stage.ts";

const JOB_METHODS = ["StartUnit", "StopUnit", "RestartUnit"] as const;
/** Longer than the controller takes to give up on a node. */
const CALL = { timeout: 35_000 };

let lastInstance = 0;

/** Asks for a unit that notes each of its runs. Returns its name, and its job if it got one. */
export async function runOnce(checker: Checker, node: string): Promise<[string, string?]> {
  const { witness } = checker;
  const instance = String(++lastInstance);
  const unit = `once@${instance}.service`;
  const path = await checker.track(unit, witness.node(node).StartUnit(unit, "replace", CALL));
  const job = witness.jobs.get(path ?? "");
  if (path !== undefined && job === undefined) throw new BrokenPromise(1, `${path} had no JobNew`);
  if (job !== undefined) checker.noteRun(node, instance, job);
  return [unit, path];
}

async function act(checker: Checker, random: Random): Promise<void> {
  const { witness } = checker;
  const node = random.pick(NODES);
  const choice = random.below(10);
  if (choice < 4) {
    const [method, unit] = [random.pick(JOB_METHODS), random.pick(TOGGLED_UNITS)];
    await checker.track(method, witness.node(node)[method](unit, "replace", CALL));
  } else if (choice < 9) {
    const [, path] = await runOnce(checker, node);
    if (path === undefined || choice < 7) return;
    // The job takes about as long, so the two race.
    await delay(random.below(200));
    await checker.track("Cancel", witness.job(path).Cancel(CALL));
  } else {
    await checker.track("ListUnits", witness.controller.ListUnits(CALL));
  }
}

/** Makes calls, without waiting for one before the next, until `signal` aborts. */
export async function work(checker: Checker, random: Random, signal: AbortSignal): Promise<void> {
  const acts: Promise<unknown>[] = [];
  while (!signal.aborted) {
    acts.push(act(checker, random.fork()).catch((error) => error));
    await delay(random.below(140), signal);
  }
  const failure = (await Promise.all(acts)).find(Boolean);
  if (failure) throw failure;
}

/** Starts a dependency, sometimes after a change of mind. */
export async function beginVisit(holder: Node, random: Random): Promise<void> {
  for (let doubts = random.below(3); doubts > 0; doubts--) {
    await insist(holder, "start", "--no-block", VISITOR);
    await delay(random.below(600));
    await insist(holder, "stop", VISITOR, proxyOf(holder.name, HOST));
  }
  await delay(random.below(200));
  await insist(holder, "start", "--no-block", VISITOR);
}

/** Promise 2: a dependency begun among the faults comes up, and ends from either side. */
export async function endVisit(
  fleet: Fleet,
  checker: Checker,
  holder: Node,
  endedBy: "holder" | "target",
): Promise<void> {
  const target = fleet.node(nextOf(holder.name));
  const expect = (node: Node, unit: string, wanted: string) =>
    checker.eventually(async () => {
      const state = await node.unitProperty(unit, "ActiveState");
      if (state === wanted) return;
      throw new BrokenPromise(2, `${unit} on ${node.name} should be ${wanted}, but is ${state}`);
    });
  await expect(holder, VISITOR, "active");
  await expect(target, HOST, "active");
  await (endedBy === "holder" ? insist(holder, "stop", VISITOR) : insist(target, "stop", HOST));
  await expect(holder, proxyOf(holder.name, HOST), "inactive");
  await expect(holder, VISITOR, "inactive");
  await expect(target, HOST, "inactive");
}
