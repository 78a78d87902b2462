import { printable } from "../../../shared/text/printable.ts";
import { print, printToStderr } from "../../terminal/output.ts";
import type { SubcommandContext } from "../context.ts";
import { nameNodes, type NodeTask } from "./node_task.ts";

/** What `--dry-run` prints. An offline node fails, as it would without that option. */
export async function describePlan(
  context: SubcommandContext,
  action: string,
  batches: NodeTask[][],
): Promise<void> {
  const nodes = await context.client.listNodes();
  const offline = new Set(nodes.filter((n) => n.status !== "online").map(({ name }) => name));
  batches.forEach((batch, index) => {
    const step = batches.length > 1 ? `Batch ${index + 1} of ${batches.length}: would` : "Would";
    const line = `${step} ${printable(action)} on ${nameNodes(batch)}`;
    if (!context.options.has("json")) print(line);
    for (const task of batch) {
      const details = { action, batch: index + 1 };
      task.release();
      if (offline.has(task.node.name)) task.fail(new Error("the node is offline"), details);
      else task.record(details);
    }
  });
}

/** Says what Ctrl-C left behind on the nodes that were being worked on. */
export function reportInterruption(tasks: readonly NodeTask[]): void {
  printToStderr("Interrupted.");
  for (const task of tasks) {
    if (task.pending.size === 0) task.record({ ok: false, result: "interrupted" });
    for (const { unit, job } of task.pending) {
      task.record({ unit, job, ok: false, result: "interrupted" });
      const what = job === undefined ? "Perhaps queued" : `Still running: job ${job}`;
      printToStderr(printable(`${what} for ${unit} on ${task.node.name}`));
    }
  }
  const jobs = tasks.flatMap(({ pending }) => [...pending].flatMap(({ job }) => job ?? []));
  if (jobs.length > 0) printToStderr(`To cancel: bluechi ctl cancel ${jobs.join(" ")}`);
}

/** Says where a roll stopped, with lists that can be pasted back as an operand. */
export function reportRoll(tasks: readonly NodeTask[]): void {
  const finished = tasks.filter(({ state }) => state === "finished");
  const untouched = tasks.filter(({ state }) => state === "untouched");
  printToStderr(`Done:      ${nameNodes(finished.filter(({ ok }) => ok))}`);
  printToStderr(`Failed:    ${nameNodes(finished.filter(({ ok }) => !ok))}`);
  printToStderr(`Untouched: ${nameNodes(untouched)}`);
  for (const task of untouched) task.record({ ok: false, result: "untouched" });
}
