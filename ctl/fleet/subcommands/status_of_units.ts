import { isGlob } from "../../../shared/text/glob.ts";
import { print, printJson, printToStderr, write } from "../../terminal/output.ts";
import { CLEAR_SCREEN, Redrawer } from "../../terminal/redraw.ts";
import { untilStopped } from "../../terminal/stopping.ts";
import { isTerminal } from "../../terminal/style.ts";
import { type Column, formatTable } from "../../terminal/table.ts";
import {
  isMissing,
  missingUnitError,
  readUnitState,
  type UnitState,
} from "../../units/unit_state.ts";
import type { SubcommandContext } from "../context.ts";
import { STATE_COLUMNS, tabbedHeader, tabbedRow } from "../descriptions/tabbed_table.ts";
import { gather } from "../rollout/each_node.ts";
import { type Selection, selectNodes } from "../rollout/selection.ts";
import { subscribe } from "../units/subscribe.ts";
import { unitNames } from "../units/unit_names.ts";

async function show(
  context: SubcommandContext,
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
    if (isTerminal()) {
      const { reasonLines } = await import("../descriptions/reasons.ts");
      const reasons = await reasonLines(context.client, rows);
      if (reasons.length > 0) print(["", ...reasons]);
    }
  } else {
    const names = units.some(isGlob) ? rows.map(({ name }) => name) : units;
    print([...tabbedHeader(names), ...rows.map((row) => tabbedRow(names, row))]);
  }
  return exitCode;
}

/** Calls `draw` once, and with `--watch` again whenever one of the units changes its state. */
export function showOrWatchUnits(
  context: SubcommandContext,
  nodes: readonly string[],
  units: string[],
  draw: () => Promise<number>,
): Promise<number> {
  const { client, options, describeFailure } = context;
  if (!options.has("watch")) return draw();
  return untilStopped(async () => {
    await draw();
    const monitor = await client.monitor({ units: [], properties: false });
    const isWanted = await subscribe(context, monitor, nodes, units);
    const redrawer = new Redrawer();
    const drawing = redrawer.run(async () => {
      if (!options.has("json")) write(CLEAR_SCREEN);
      // A node that is offline now may be back for the next drawing.
      await draw().catch((error) => printToStderr(describeFailure(error)));
    });
    const listening = async (): Promise<number> => {
      for await (const event of monitor) {
        if (event.type === "state" && isWanted(event)) redrawer.request();
      }
      return 0;
    };
    return Promise.race([drawing, listening()]);
  });
}

export async function printUnitStatus(context: SubcommandContext): Promise<number> {
  const units = unitNames(context);
  const nodes = await selectNodes(context, context.operands[0]);
  return showOrWatchUnits(context, nodes.names, units, () => show(context, nodes, units));
}
