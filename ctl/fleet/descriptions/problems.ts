// `bluechi ctl problems`.
import { delay } from "../../../shared/async/delay.ts";
import { ClosedError, DBusError } from "../../../shared/dbus/errors.ts";
import { messageOf } from "../../../shared/text/errors.ts";
import { excerpt } from "../../../shared/text/excerpt.ts";
import { placeOf } from "../../cli/connect.ts";
import { examine, OLD_NODES_LIMIT } from "../../diagnosis/problems/examine.ts";
import { foldFindings, nextCommand, type Problem } from "../../diagnosis/problems/problem.ts";
import { type Thresholds, thresholdsOf } from "../../diagnosis/problems/thresholds.ts";
import { print, toJson, write } from "../../terminal/output.ts";
import { CLEAR_SCREEN } from "../../terminal/redraw.ts";
import { untilStopped } from "../../terminal/stopping.ts";
import { isTerminal, paint } from "../../terminal/style.ts";
import { alignColumns } from "../../terminal/table.ts";
import type { SubcommandContext } from "../context.ts";
import { chooseNodes } from "../rollout/selection.ts";
import { listNames } from "./layout.ts";

const WATCH_PAUSE_MS = 5000;
const NAMES_SHOWN = 3;

interface Result {
  readonly problems: readonly Problem[];
  readonly nodeCount: number;
  readonly oldNodes: readonly string[];
}

async function look(context: SubcommandContext, thresholds: Thresholds): Promise<Result> {
  const nodes = await chooseNodes(context, context.operands[0], await context.client.listNodes());
  const { findings, oldNodes } = await examine(context.client, {
    nodes,
    thresholds,
  });
  return { problems: foldFindings(findings), nodeCount: nodes.length, oldNodes };
}

function format({ options }: SubcommandContext, { problems, nodeCount }: Result): string[] {
  const rows = problems.map((problem) => ({
    ...problem,
    next: nextCommand(problem, placeOf(options)),
  }));
  if (options.has("json")) return [toJson(rows)];
  if (rows.length === 0) return [`No problems on ${nodeCount} node${nodeCount === 1 ? "" : "s"}`];
  return alignColumns(
    rows.map((
      { kind, nodes, text, next },
    ) => [kind, listNames(nodes, NAMES_SHOWN) || "-", `${excerpt(text, 400)}. Next: ${next}`]),
    { separator: "  ", colour: (text, column) => column === 0 ? paint("red", text) : text },
  );
}

function show(context: SubcommandContext, result: Result): void {
  print(format(context, result));
  if (result.oldNodes.length > 0) {
    context.remark(`These nodes ${OLD_NODES_LIMIT}: ${listNames(result.oldNodes)}`);
  }
}

/** Outlives the controller, whose absence is a problem too. It prints only when something has changed. */
async function watch(context: SubcommandContext, thresholds: Thresholds): Promise<never> {
  let shown: string | undefined;
  for (;; await delay(WATCH_PAUSE_MS)) {
    const result = await look(context, thresholds).catch((error): Result => {
      if (!(error instanceof DBusError) || error instanceof ClosedError) throw error;
      return {
        problems: [{ kind: "controller", subject: "", nodes: [], text: messageOf(error) }],
        nodeCount: 0,
        oldNodes: [],
      };
    });
    if (toJson(result) === shown) continue;
    if (isTerminal() && !context.options.has("json")) write(CLEAR_SCREEN);
    else if (shown !== undefined && !context.options.has("json")) print("");
    shown = toJson(result);
    show(context, result);
  }
}

export async function showProblems(context: SubcommandContext): Promise<number> {
  const thresholds = thresholdsOf(context.options);
  if (context.options.has("watch")) return untilStopped(() => watch(context, thresholds));
  const result = await look(context, thresholds);
  show(context, result);
  return result.problems.length > 0 ? 1 : 0;
}
