// What users do while the faults strike.
import { delay } from "../../shared/async/delay.ts";
import { BrokenPromise, type Checker } from "./checker.ts";
import type { Random } from "./random.ts";
import { NODES, TOGGLED_UNITS } from "./stage.ts";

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
