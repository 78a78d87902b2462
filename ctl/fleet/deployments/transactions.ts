// What `deploy`, `rollback` and `upgrade` have in common: their options and their reports.
import {
  type TransactionOptions,
  transactionSettings,
} from "../../../shared/api/client/commands/deploy.ts";
import { CommandLostError, NodeFailureError } from "../../../shared/api/client/errors.ts";
import { type FileChange, isOfDirectory } from "../../../shared/files/change.ts";
import type { Deployment } from "../../../shared/helper/protocol.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import { Options } from "../../cli/options.ts";
import { printableText } from "../../terminal/output.ts";
import type { SubcommandContext } from "../context.ts";
import { durationOption } from "../options.ts";
import type { NodeTask } from "../rollout/node_task.ts";

const AFTERMATH = {
  unchanged: "Nothing was changed",
  undone: "The node is back in its earlier state",
  "partly-undone": "The node differs from its earlier state:",
  stuck: "The node may hold a mixture of old and new files:",
};

/** All the commands that an option was given, as one line for `sh`. */
function commandOption(options: Options, name: string): string | undefined {
  const lines = options.all(name);
  // An unset variable in a script must not turn the safeguard off.
  if (lines.some((line) => line.trim() === "")) {
    throw new UserError(`--${name} is empty: give a command`);
  }
  return lines.length > 1 ? lines.map((line) => `(${line}\n)`).join(" && ") : lines[0];
}

/** @param hasCheck An application's manifest can have one. @throws {UserError} */
export function transactionOptions(
  { options }: SubcommandContext,
  { hasCheck = false } = {},
): TransactionOptions {
  if (options.has("check-within") && !options.has("check") && !hasCheck) {
    throw new UserError("--check-within needs a --check to try again");
  }
  const transaction = {
    validate: commandOption(options, "validate"),
    settle: durationOption(options, "settle"),
    check: commandOption(options, "check"),
    checkWithin: durationOption(options, "check-within"),
    confirmWithin: durationOption(options, "confirm-within"),
    discardPending: options.has("discard-pending"),
    dryRun: options.has("dry-run"),
  };
  // This refuses times that do not fit together, before anything is asked or withdrawn.
  transactionSettings(transaction, []);
  return transaction;
}

export function actionOf({ before, after }: FileChange): "create" | "replace" | "remove" {
  return before === undefined ? "create" : after === undefined ? "remove" : "replace";
}

/** As in `3 files changed, web.service restarted`. */
export function summaryOf({ changes, restarted, stopped, reloaded = [] }: Deployment): string {
  const count = changes.filter((change) => !isOfDirectory(change)).length;
  return [
    `${count} ${count === 1 ? "file" : "files"} changed`,
    ...stopped.length > 0 ? [`${stopped.join(" ")} stopped`] : [],
    ...restarted.length > 0 ? [`${restarted.join(" ")} restarted`] : [],
    ...reloaded.length > 0 ? [`${reloaded.join(" ")} reloaded`] : [],
  ].join(", ");
}

export function recordDeployment(task: NodeTask, deployment: Deployment, more: object = {}): void {
  const { id, restarted, stopped, reloaded = [], undoes } = deployment;
  const changes = deployment.changes.map((it) => ({ path: it.path, action: actionOf(it) }));
  const result = id !== undefined ? "done" : changes.length > 0 ? "planned" : "unchanged";
  task.record({ result, id, undoes, changes, restarted, stopped, reloaded, ...more });
}

/** Says what has failed on a node, and what state that has left it in. */
export function reportFailure(task: NodeTask, error: unknown): void {
  if (!(error instanceof NodeFailureError)) {
    if (!(error instanceof CommandLostError)) return task.fail(error);
    task.fail(error, { result: "unknown" });
    const advice = `'bluechi ctl history ${task.node.name}' tells how it has ended`;
    return task.remark(printable(`The node undoes a change that was not confirmed: ${advice}`));
  }
  task.fail(error, { result: error.state, log: error.log, differences: error.differences });
  for (const line of error.log) task.remark(`  ${printableText(line)}`);
  const { state, differences } = error;
  const aftermath = Object.hasOwn(AFTERMATH, state) ? AFTERMATH[state] : AFTERMATH.stuck;
  // A node of 0.2.0 lists none.
  task.remark(differences.length > 0 ? aftermath : aftermath.replace(/:$/, ""));
  for (const line of differences) task.remark(`  ${printable(line)}`);
}
