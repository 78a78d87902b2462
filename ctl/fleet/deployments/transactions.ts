// What `deploy`, `rollback` and `upgrade` have in common: their options and their reports.
import type { TransactionOptions } from "../../../shared/api/client/commands/deploy.ts";
import { CommandLostError, NodeFailureError } from "../../../shared/api/client/errors.ts";
import type { FileChange } from "../../../shared/files/change.ts";
import type { Deployment } from "../../../shared/helper/protocol.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import { printableText } from "../../terminal/output.ts";
import type { SubcommandContext } from "../context.ts";
import { durationOption } from "../options.ts";
import type { NodeTask } from "../rollout/node_task.ts";

const AFTERMATH = {
  unchanged: "Nothing was changed",
  undone: "The node is back in its earlier state",
  "partly-undone": "The earlier files are back, but a unit has not returned to its earlier state",
  stuck: "The node may hold a mixture of old and new files",
};

export function transactionOptions({ options }: SubcommandContext): TransactionOptions {
  // An unset variable in a script must not turn the check off.
  if (options.get("check")?.trim() === "") throw new UserError("--check is empty: give a command");
  return {
    check: options.all("check").map((line, _, all) => all.length > 1 ? `(${line}\n)` : line).join(
      " && ",
    ) || undefined,
    settle: durationOption(options, "settle"),
    confirmWithin: durationOption(options, "confirm-within"),
    dryRun: options.has("dry-run"),
  };
}

export function actionOf({ before, after }: FileChange): "create" | "replace" | "remove" {
  return before === undefined ? "create" : after === undefined ? "remove" : "replace";
}

export function isOfFile({ before, after }: FileChange): boolean {
  return (after ?? before)?.type !== "directory";
}

/** As in `3 files changed, web.service restarted`. */
export function summaryOf({ changes, restarted, stopped }: Deployment): string {
  const count = changes.filter(isOfFile).length;
  return [
    `${count} ${count === 1 ? "file" : "files"} changed`,
    ...stopped.length > 0 ? [`${stopped.join(" ")} stopped`] : [],
    ...restarted.length > 0 ? [`${restarted.join(" ")} restarted`] : [],
  ].join(", ");
}

export function recordDeployment(task: NodeTask, deployment: Deployment, more: object = {}): void {
  const { id, restarted, stopped, undoes } = deployment;
  const changes = deployment.changes.map((it) => ({ path: it.path, action: actionOf(it) }));
  const result = id !== undefined ? "done" : changes.length > 0 ? "planned" : "unchanged";
  task.record({ result, id, undoes, changes, restarted, stopped, ...more });
}

/** Says what has failed on a node, and what state that has left it in. */
export function reportFailure(task: NodeTask, error: unknown): void {
  if (!(error instanceof NodeFailureError)) {
    if (!(error instanceof CommandLostError)) return task.fail(error);
    task.fail(error, { result: "unknown" });
    const advice = `'bluechi ctl history ${task.node.name}' tells how it has ended`;
    return task.remark(printable(`The node undoes a change that was not confirmed: ${advice}`));
  }
  task.fail(error, { result: error.state, log: error.log });
  for (const line of error.log) task.remark(`  ${printableText(line)}`);
  task.remark(AFTERMATH[error.state] ?? AFTERMATH.stuck);
}
