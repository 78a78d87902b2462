import { roughDuration, timeSince } from "../../../shared/text/time.ts";
import type { TimerDetails } from "../../diagnosis/timers.ts";
import { print, printJson } from "../../terminal/output.ts";
import { formatPlainTable } from "../../terminal/table.ts";
import { formatTimestamp } from "../../terminal/timestamp.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { gather } from "../rollout/each_node.ts";
import { selectNodes } from "../rollout/selection.ts";
import { unitMatcher, unitName } from "../units/unit_names.ts";

type Row = TimerDetails & { readonly node: string; readonly unit: string };

async function listTimers(context: SubcommandContext): Promise<number> {
  const { readTimer } = await import("../../diagnosis/timers.ts");
  const { operands: [operand = "*", ...words], options } = context;
  const isNamed = words.length === 0
    ? () => true
    : unitMatcher(words.map((word) => unitName(word, "timer")));
  const { rows, exitCode } = await gather(
    context,
    await selectNodes(context, operand),
    async ({ node }) => {
      const timers = (await node.listUnits()).filter(({ name, activeState }) =>
        name.endsWith(".timer") && isNamed(name) &&
        (activeState !== "inactive" || options.has("all"))
      );
      const rows: Row[] = [];
      for (const { name } of timers) {
        rows.push({
          node: node.name,
          unit: name,
          ...await readTimer(node, name),
        });
      }
      return rows;
    },
  );
  rows.sort((a, b) => Number(a.next ?? Infinity) - Number(b.next ?? Infinity) || 0);
  if (options.has("json")) printJson(rows);
  else {
    print(formatPlainTable<Row>([
      { title: "NODE", cell: ({ node }) => node },
      { title: "TIMER", cell: ({ unit }) => unit },
      { title: "NEXT", cell: ({ next }) => next ? formatTimestamp(next) : "-", optional: true },
      {
        title: "LEFT",
        cell: ({ next }) => next ? roughDuration(Number(next) / 1e6 - Date.now() / 1000) : "-",
      },
      { title: "LAST", cell: ({ last }) => last ? `${timeSince(last) || "0s"} ago` : "-" },
      { title: "RESULT", cell: ({ lastResult }) => lastResult ?? "-" },
      { title: "ACTIVATES", cell: ({ activates }) => activates, optional: true },
    ], rows));
  }
  return exitCode;
}

export const LIST_TIMERS: FleetSubcommand = {
  name: "list-timers",
  group: "Look at units",
  operands: "[nodes] [units...]",
  summary: "List timers with their next run and their last result",
  options: [{ name: "all", letter: "a", help: "include inactive timers" }],
  examples: ["", "@db backup"],
  usesOwnStack: true,
  run: listTimers,
};
