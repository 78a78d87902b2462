import { patienceFor, transactionSettings } from "../../../shared/api/client/commands/deploy.ts";
import { callHelper } from "../../../shared/api/client/commands/helper.ts";
import { APPLICATION_NAME } from "../../../shared/applications/release.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { didYouMean, nearest } from "../../../shared/text/nearest.ts";
import { printable } from "../../../shared/text/printable.ts";
import type { SubcommandContext } from "../context.ts";
import { HELPER_PLAN, listenersOf } from "../deployments/helper_plan.ts";
import { preview } from "../deployments/preview.ts";
import { beginRoll } from "../deployments/supersede.ts";
import {
  recordDeployment,
  reportFailure,
  summaryOf,
  transactionOptions,
} from "../deployments/transactions.ts";
import { splitIntoBatches } from "../rollout/batches.ts";
import { eachNode } from "../rollout/each_node.ts";
import { NodeTask } from "../rollout/node_task.ts";
import { selectNodes } from "../rollout/selection.ts";

export async function undeploy(context: SubcommandContext): Promise<number> {
  const { client, operands: [operand, app] } = context;
  const transaction = transactionOptions(context);
  const nodes = await selectNodes(context, operand);
  splitIntoBatches(nodes.names, context.options.get("batch"));
  // The service may hold a release for nodes that `--online` has left out.
  const known = new Set((await client.listApplications()).map((row) => row.app));
  if (!APPLICATION_NAME.test(app) || (!known.has(app) && nearest(app, known))) {
    throw new UserError(
      `No node that answers has an application '${app}'${didYouMean(app, known)}`,
    );
  }
  const time = await beginRoll(context, app, nodes.names);
  const settings = { ...transactionSettings(transaction, nodes.names, time), app };

  async function work(task: NodeTask): Promise<void> {
    const deployment = await callHelper(task.node, "undeploy", settings, {
      patience: patienceFor(settings),
      ...listenersOf(task),
    });
    if (deployment.id !== undefined) {
      task.print(printable(`Removed ${app}: ${summaryOf(deployment)}`));
    } else if (deployment.changes.length === 0) task.print(`${app} is not deployed`);
    else task.print([`Would remove ${app}`, ...await preview(deployment)]);
    recordDeployment(task, deployment, { app });
  }

  return eachNode(context, {
    ...HELPER_PLAN,
    nodes,
    work: (task) => work(task).catch((error) => reportFailure(task, error)),
  });
}
