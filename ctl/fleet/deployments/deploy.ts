import {
  deploy,
  scanDeployment,
  transactionSettings,
} from "../../../shared/api/client/commands/deploy.ts";
import { printable } from "../../../shared/text/printable.ts";
import type { SubcommandContext } from "../context.ts";
import { eachNode } from "../rollout/each_node.ts";
import type { NodeTask } from "../rollout/node_task.ts";
import { selectNodes } from "../rollout/selection.ts";
import { unitNames } from "../units/unit_names.ts";
import { HELPER_PLAN, listenersOf, printWarning } from "./helper_plan.ts";
import { preview } from "./preview.ts";
import { recordDeployment, reportFailure, summaryOf, transactionOptions } from "./transactions.ts";

export async function deployTree(context: SubcommandContext): Promise<number> {
  const [operand, directory] = context.operands;
  const options = {
    ...transactionOptions(context),
    restart: unitNames(context, context.options.all("restart")),
    reload: unitNames(context, context.options.all("reload")),
    exclude: context.options.all("exclude"),
  };
  const nodes = await selectNodes(context, operand);
  const source = await scanDeployment(directory, { ...options, onWarning: printWarning });
  const settings = transactionSettings(options, nodes.names);

  async function work(task: NodeTask): Promise<void> {
    const deployment = await deploy(task.node, source, settings, {
      ...options,
      ...listenersOf(task),
    });
    if (deployment.changes.length === 0) {
      task.print("Up to date");
      if (options.restart.length + options.reload.length > 0) {
        task.remark("No file differs, so nothing was restarted. 'bluechi ctl restart' does that");
      }
    } else if (options.dryRun) task.print(await preview(deployment, source));
    else task.print(printable(`Deployment ${deployment.id}: ${summaryOf(deployment)}`));
    recordDeployment(task, deployment, { roll: settings.roll?.id });
  }

  return eachNode(context, {
    ...HELPER_PLAN,
    nodes,
    work: (task) => work(task).catch((error) => reportFailure(task, error)),
  });
}
