// Runs one piece of work on many nodes: in parallel or in batches, with an outcome for each.
import { printJson, printToStderr, stdoutClosed } from "../../terminal/output.ts";
import { interruption } from "../../terminal/stopping.ts";
import type { SubcommandContext } from "../context.ts";
import { type BatchWork, planBatches, runBatches } from "./batches.ts";
import { NodeTask, type Outcome } from "./node_task.ts";
import { describePlan, reportInterruption, reportRoll } from "./plan_reports.ts";
import { trackProgress } from "./progress.ts";
import { type Selection, selectNodes } from "./selection.ts";

const SIGPIPE_EXIT_CODE = 141;

export interface Plan extends BatchWork<NodeTask> {
  /** By default, those of the first operand. */
  readonly nodes?: Selection;
  /** What `--dry-run` announces, as in `restart nginx.service`. */
  readonly action?: string;
  /** It looks at `--dry-run` itself. */
  readonly handlesDryRun?: boolean;
  readonly hidesProgress?: boolean;
  /** In place of `--batch`. */
  readonly batch?: string;
  /** The nodes that come after all others, one at a time. */
  readonly last?: readonly string[];
  /** Ends a node's work after Ctrl-C or a closed pipe. Without it, the work goes on at the node. */
  readonly abandon?: (task: NodeTask) => Promise<unknown>;
}

export interface Report {
  readonly outcomes: readonly Outcome[];
  readonly exitCode: number;
}

/** Returns the exit code of the signal that cut the work short, if one did. */
async function carryOut(
  { options }: SubcommandContext,
  plan: Plan,
  batches: NodeTask[][],
): Promise<number | undefined> {
  const tasks = batches.flat();
  const stop = new AbortController();
  const progress = plan.hidesProgress ? undefined : trackProgress(tasks);
  const signalCode = await Promise.race([
    runBatches(batches, plan, stop.signal).then(() => undefined),
    ...plan.slow ? [interruption()] : [],
    ...plan.abandon ? [stdoutClosed.then(() => SIGPIPE_EXIT_CODE)] : [],
  ]).finally(() => progress?.[Symbol.dispose]());
  stop.abort();
  const working = tasks.filter(({ state }) => state === "working");
  if (signalCode !== SIGPIPE_EXIT_CODE) {
    if (signalCode !== undefined) reportInterruption(working);
    const isRoll = batches.length > 1 || (options.has("batch") && plan.batch === undefined);
    if (isRoll && !tasks.every(({ ok }) => ok)) {
      if (signalCode === undefined) printToStderr("Stopped at the first failure.");
      reportRoll(tasks);
    }
  }
  if (plan.abandon) await Promise.all(working.map(plan.abandon));
  return signalCode;
}

/** Carries out a plan and prints its text, but no JSON. */
export async function runPlan(context: SubcommandContext, plan: Plan): Promise<Report> {
  const { names, several } = plan.nodes ?? await selectNodes(context, context.operands[0]);
  const complaints = new Set<string>();
  const tasks = names.map((name) => new NodeTask(context, name, several, complaints));
  const batches = planBatches(
    tasks,
    plan.batch ?? context.options.get("batch"),
    ({ node }) => plan.last?.includes(node.name) ?? false,
  );
  let signalCode: number | undefined;
  if (context.options.has("dry-run") && !plan.handlesDryRun) {
    await describePlan(context, plan.action ?? "", batches);
  } else signalCode = await carryOut(context, plan, batches);
  const outcomes = tasks.flatMap((task) => task.outcomes);
  return { outcomes, exitCode: signalCode ?? (outcomes.every(({ ok }) => ok) ? 0 : 1) };
}

/** Carries out a plan as a whole command, and returns its exit code. */
export async function eachNode(context: SubcommandContext, plan: Plan): Promise<number> {
  const { outcomes, exitCode } = await runPlan(context, plan);
  if (context.options.has("json")) printJson(outcomes);
  return exitCode;
}

/** Asks nodes for rows, and joins them in the nodes' order. Failures go to stderr. */
export async function gather<Row>(
  context: SubcommandContext,
  nodes: Selection,
  ask: (task: NodeTask) => Promise<Row[]>,
): Promise<{ rows: Row[]; exitCode: number }> {
  const answers = new Map<string, Row[]>();
  const work = async (task: NodeTask): Promise<void> => {
    answers.set(task.node.name, await ask(task));
  };
  const { exitCode } = await runPlan(context, { nodes, work });
  return { rows: nodes.names.flatMap((name) => answers.get(name) ?? []), exitCode };
}
