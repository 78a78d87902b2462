import { print, printJson, printToStderr, write } from "../../terminal/output.ts";
import { CLEAR_SCREEN, Redrawer } from "../../terminal/redraw.ts";
import { untilStopped } from "../../terminal/stopping.ts";
import { isTerminal } from "../../terminal/style.ts";
import { type Column, formatTable } from "../../terminal/table.ts";
import type { CommandContext } from "../context.ts";
import { STATE_COLUMNS, tabbedHeader, tabbedRow } from "../legacy/tabbed_table.ts";
import { gather } from "../rollout/each_node.ts";
import { type Selection, selectNodes } from "../rollout/selection.ts";
import { unitNames } from "../units/unit_names.ts";
import { isMissing, missingUnitError, readUnitState, type UnitState } from "../units/unit_state.ts";

async function show(
  context: CommandContext,
  nodes: Selection,
  units: readonly string[],
): Promise<number> {
  const { rows, exitCode } = await gather(context, nodes, async (task) => {
    const states: UnitState[] = [];
    await task.eachUnit(units, async (unit) => {
      const state = await readUnitState(task.node, unit);
      if (isMissing(state)) throw missingUnitError(unit);
      states.push(state);
    });
    return states;
  });
  if (context.options.has("json")) printJson(rows.map(({ hasJob: _, ...shown }) => shown));
  else if (rows.length === 0) return exitCode;
  else if (nodes.several || isTerminal()) {
    const node: Column<UnitState> = { title: "NODE", cell: ({ node }) => node };
    print(formatTable([node, { title: "UNIT", cell: ({ name }) => name }, ...STATE_COLUMNS], rows));
  } else print([...tabbedHeader(units), ...rows.map((row) => tabbedRow(units, row))]);
  return exitCode;
}

/** Calls `draw` once, and with `--watch` again whenever one of the units changes its state. */
export function showOrWatchUnits(
  { client, options, describeFailure }: CommandContext,
  nodes: readonly string[],
  units: string[],
  draw: () => Promise<number>,
): Promise<number> {
  if (!options.has("watch")) return draw();
  return untilStopped(async () => {
    await draw();
    const monitor = await client.monitor({ units: [], properties: false });
    await Promise.all(nodes.map((node) => monitor.api.SubscribeList(node, units)));
    const redrawer = new Redrawer();
    const drawing = redrawer.run(async () => {
      if (!options.has("json")) write(CLEAR_SCREEN);
      // A node that is offline now may be back for the next drawing.
      await draw().catch((error) => printToStderr(describeFailure(error)));
    });
    const listening = async (): Promise<number> => {
      for await (const { type } of monitor) if (type === "state") redrawer.request();
      return 0;
    };
    return Promise.race([drawing, listening()]);
  });
}

export async function showUnits(context: CommandContext): Promise<number> {
  const units = unitNames(context);
  const nodes = await selectNodes(context, context.operands[0]);
  return showOrWatchUnits(context, nodes.names, units, () => show(context, nodes, units));
}
