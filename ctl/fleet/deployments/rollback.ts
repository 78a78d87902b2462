import { patienceFor, transactionSettings } from "../../../shared/api/client/commands/deploy.ts";
import { callHelper } from "../../../shared/api/client/commands/helper.ts";
import { NodeTooOldError } from "../../../shared/api/client/errors.ts";
import { NodeClient } from "../../../shared/api/client/node_client.ts";
import { NO_CHANGE, type SurveyEntry } from "../../../shared/helper/protocol.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { didYouMean } from "../../../shared/text/nearest.ts";
import { printable } from "../../../shared/text/printable.ts";
import { printToStderr } from "../../terminal/output.ts";
import { askYesOrNo, canAsk } from "../../terminal/question.ts";
import type { SubcommandContext } from "../context.ts";
import { splitIntoBatches } from "../rollout/batches.ts";
import { eachNode, runPlan } from "../rollout/each_node.ts";
import { NodeTask } from "../rollout/node_task.ts";
import { selectNodes } from "../rollout/selection.ts";
import { HELPER_PLAN, listenersOf } from "./helper_plan.ts";
import { localTime } from "./history.ts";
import { preview } from "./preview.ts";
import {
  planReturn,
  planRollback,
  type RollbackPlan,
  type RollbackStep,
  topOf,
} from "./rollback_plan.ts";
import { beginRoll } from "./supersede.ts";
import { recordDeployment, reportFailure, summaryOf, transactionOptions } from "./transactions.ts";

/** A node of 0.2.0 knows no rolls, and can undo only its last deployment. */
type Survey = { readonly entries: SurveyEntry[]; readonly isOld: boolean };

/** Takes nothing on trust, so that one node's answer cannot spoil the plan for all. */
function toEntry(
  { id, time, kind, source, result, roll, content, app, version, isKept }: SurveyEntry,
): SurveyEntry {
  return {
    ...{ id: Number(id), time: `${time}`, kind: `${kind}`, source: `${source}`, result },
    content: content && `${content}`,
    app: app && `${app}`,
    isKept,
    version: version && `${version}`,
    roll: roll?.nodes && { id: `${roll.id}`, time: `${roll.time}`, nodes: roll.nodes.map(String) },
  };
}

async function surveyOf(node: NodeClient): Promise<Survey> {
  try {
    return { entries: (await callHelper(node, "survey", null)).map(toEntry), isOld: false };
  } catch (error) {
    if (!(error instanceof NodeTooOldError)) throw error;
    const history = await callHelper(node, "history", null);
    return { entries: history.map((it) => toEntry({ ...it, roll: undefined })), isOld: true };
  }
}

function describeStep({ undo, reason }: RollbackStep): string {
  if (undo === undefined) return `leave alone: ${reason ?? "there is no deployment to roll back"}`;
  return `undo deployment ${undo.id}: ${undo.kind} ${undo.source}, ${localTime(undo.time)}`;
}

/** Asks a person, if there is one. A script goes on, as it always has. */
function isApproved({ options }: SubcommandContext, { steps, doubt }: RollbackPlan): boolean {
  if (doubt === undefined || options.has("yes")) return true;
  const asks = !options.has("dry-run") && !options.has("json") && canAsk();
  printToStderr(printable(`Warning: this rollback may not be what you mean: ${doubt}`));
  for (const [node, step] of steps) printToStderr(printable(`  ${node}: ${describeStep(step)}`));
  return !asks || askYesOrNo("Go on?");
}

/** @throws {UserError} */
function planFor(
  { options }: SubcommandContext,
  surveys: [node: string, Survey][],
  unread: number,
): RollbackPlan {
  const [app, to] = [options.get("app"), options.get("to")];
  const known = new Set(
    surveys.flatMap(([, { entries }]) => entries.flatMap((it) => it.app ?? [])),
  );
  if (surveys.length === 0) return { steps: new Map() };
  if (app !== undefined && !known.has(app)) {
    throw new UserError(
      `None of these nodes has had an application '${app}'${didYouMean(app, known)}`,
    );
  }
  const relevant = new Map(
    surveys.map((
      [node, { entries }],
    ) => [node, entries.filter((it) => it.app === (app ?? it.app))]),
  );
  if (app !== undefined && to !== undefined) return planReturn(relevant, app, to);
  return planRollback(relevant, unread, options.get("deployment"));
}

export async function rollBack(context: SubcommandContext): Promise<number> {
  const { options } = context;
  const transaction = transactionOptions(context, { hasCheck: options.has("app") });
  const app = options.get("app");
  const to = options.get("to");
  if (to !== undefined && (app === undefined || options.has("deployment"))) {
    throw new UserError("--to needs --app, and cannot go with --deployment");
  }
  const nodes = await selectNodes(context, context.operands[0]);
  // A bad option should be refused before any question.
  splitIntoBatches(nodes.names, options.get("batch"));

  const [surveys, failures] = [new Map<string, Survey>(), new Map<string, unknown>()];
  await runPlan(context, {
    ...HELPER_PLAN,
    nodes,
    batch: "100%",
    slow: false,
    work: ({ node }) =>
      surveyOf(node).then(
        (survey) => void surveys.set(node.name, survey),
        (error) => void failures.set(node.name, error),
      ),
  });
  const plan = planFor(
    context,
    nodes.names.flatMap((name) => surveys.has(name) ? [[name, surveys.get(name) as Survey]] : []),
    failures.size,
  );
  if (!isApproved(context, plan)) throw new UserError("Nothing was rolled back");
  const due = nodes.names.filter((name) => plan.steps.get(name)?.reason === undefined);
  const apps = app
    ? [app]
    : [...new Set([...plan.steps.values()].flatMap(({ undo }) => undo?.app ?? []))];
  const times = await Promise.all(apps.map((name) => beginRoll(context, name, nodes.names)));
  const time = times.sort().at(-1);
  const settings = {
    ...transactionSettings(transaction, due, time),
    force: options.has("force"),
    app,
    to,
  };

  async function work(task: NodeTask): Promise<void> {
    const { name } = task.node;
    if (failures.has(name)) throw failures.get(name);
    const { undo, reason } = plan.steps.get(name) ?? {};
    const { entries, isOld } = surveys.get(name) as Survey;
    if (reason !== undefined) {
      task.print(printable(`Left alone: ${reason}`));
      return recordDeployment(task, NO_CHANGE, { overwritten: [], reason });
    }
    const wanted = to !== undefined || (isOld && undo === topOf(entries)) ? undefined : undo?.id;
    const deployment = await callHelper(
      task.node,
      "rollback",
      { ...settings, deployment: wanted },
      {
        patience: patienceFor(settings),
        ...listenersOf(task),
      },
    );
    const { undoes, release, overwritten = [] } = deployment;
    const what = release === undefined ? `deployment ${undoes}` : `to ${release}`;
    for (const path of overwritten) {
      task.remark(printable(`${path} had been changed since deployment ${undoes}`));
    }
    if (undoes === undefined) task.print(printable(`Up to date with ${release}`));
    else if (settings.dryRun) {
      task.print([printable(`Would roll back ${what}`), ...await preview(deployment)]);
    } else task.print(printable(`Rolled back ${what}: ${summaryOf(deployment)}`));
    recordDeployment(task, deployment, { overwritten });
  }

  const exitCode = await eachNode(context, {
    ...HELPER_PLAN,
    nodes,
    work: (task) => work(task).catch((error) => reportFailure(task, error)),
  });
  if (due.length === 0 && !options.has("json")) {
    printToStderr(
      "Nothing was rolled back. To undo an earlier deployment, name it with --deployment",
    );
  }
  return exitCode;
}
