import {
  deploy,
  patienceFor,
  scanDeployment,
  transactionSettings,
} from "../../../shared/api/client/commands/deploy.ts";
import { callHelper } from "../../../shared/api/client/commands/helper.ts";
import { printable } from "../../../shared/text/printable.ts";
import type { SubcommandContext } from "../context.ts";
import { eachNode } from "../rollout/each_node.ts";
import type { NodeTask } from "../rollout/node_task.ts";
import { selectNodes } from "../rollout/selection.ts";
import { unitNames } from "../units/unit_names.ts";
import { HELPER_PLAN } from "./helper_plan.ts";
import { preview } from "./preview.ts";
import { recordDeployment, reportFailure, summaryOf, transactionOptions } from "./transactions.ts";

export async function deployTree(context: SubcommandContext): Promise<number> {
  const [operand, directory] = context.operands;
  const options = {
    ...transactionOptions(context),
    restart: unitNames(context, context.options.all("restart")),
  };
  const nodes = await selectNodes(context, operand);
  const source = await scanDeployment(directory);

  async function work(task: NodeTask): Promise<void> {
    const deployment = await deploy(task.node, source, {
      ...options,
      onProgress: task.showProgress,
    });
    if (deployment.changes.length === 0) task.print("Up to date");
    else if (options.dryRun) task.print(await preview(deployment, source));
    else task.print(printable(`Deployment ${deployment.id}: ${summaryOf(deployment)}`));
    recordDeployment(task, deployment);
  }
  return eachNode(context, {
    ...HELPER_PLAN,
    nodes,
    work: (task) => work(task).catch((error) => reportFailure(task, error)),
  });
}

export function rollBack(context: SubcommandContext): Promise<number> {
  const settings = {
    ...transactionSettings(transactionOptions(context)),
    force: context.options.has("force"),
  };

  async function work(task: NodeTask): Promise<void> {
    const deployment = await callHelper(task.node, "rollback", settings, {
      patience: patienceFor(settings),
      onProgress: task.showProgress,
    });
    const { undoes, overwritten = [] } = deployment;
    for (const path of overwritten) {
      task.remark(printable(`${path} had been changed since deployment ${undoes}`));
    }
    if (settings.dryRun) {
      task.print([printable(`Would roll back deployment ${undoes}`), ...await preview(deployment)]);
    } else task.print(printable(`Rolled back deployment ${undoes}: ${summaryOf(deployment)}`));
    recordDeployment(task, deployment, { overwritten });
  }
  return eachNode(context, {
    ...HELPER_PLAN,
    work: (task) => work(task).catch((error) => reportFailure(task, error)),
  });
}
