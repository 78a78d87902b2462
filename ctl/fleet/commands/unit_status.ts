import { printable } from "../../../shared/text/printable.ts";
import type { Session } from "../context.ts";
import { gather } from "../rollout/each_node.ts";
import { describeFailure, worded } from "../failure.ts";
import { print, printJson, printToStderr, write } from "../../terminal/output.ts";
import { CLEAR_SCREEN, Redrawer } from "../../terminal/redraw.ts";
import { type Selection, selectNodes } from "../rollout/selection.ts";
import { untilStopped } from "../../terminal/stopping.ts";
import { isTerminal } from "../../terminal/style.ts";
import { type Column, formatTable } from "../../terminal/table.ts";
import { unitNames } from "../units/unit_names.ts";
import { isMissing, missingUnitError, readUnitState, type UnitState } from "../units/unit_state.ts";

const TAB_WIDTH = 8;

const STATES: readonly Column<UnitState>[] = [
  { title: "LOADED", cell: ({ load }) => load, state: true },
  { title: "ACTIVE", cell: ({ active }) => active, state: true },
  { title: "SUBSTATE", cell: ({ sub }) => sub, state: true },
  { title: "FREEZERSTATE", cell: ({ freezer }) => freezer },
  { title: "ENABLED", cell: ({ enabled }) => enabled, state: true },
];

function tabbedHeader(width: number): string[] {
  const tabs = Math.ceil(width / TAB_WIDTH);
  const titles = STATES.map(({ title }) => `| ${title}\t`).join("");
  return [`UNIT${"\t".repeat(tabs)}${titles}|`, "-".repeat(tabs * TAB_WIDTH + 80)];
}

function tabbedRow(width: number, state: UnitState): string {
  const tabs = Math.max(1, Math.floor((width - state.name.length) / TAB_WIDTH) + 1);
  const cells = STATES.map(({ cell }) => printable(cell(state)) || "(null)")
    .map((text) => `| ${text}${text.length < 6 ? "\t\t" : "\t"}`);
  return `${printable(state.name)}${"\t".repeat(tabs)}${cells.join("")}|`;
}

function widthOf(units: readonly string[]): number {
  return Math.max(...units.map(({ length }) => length));
}

/** The header comes before any call, a missing unit is only remarked on, and a failure ends all. */
async function showLegacy(session: Session, units: readonly string[]): Promise<number> {
  const node = session.client.node(session.operands[0]);
  print(tabbedHeader(widthOf(units)));
  for (const unit of units) {
    const state = await worded(session, readUnitState(node, unit), (message, errno) => [
      `Failed to issue call: ${message}`,
      `Failed to get status of unit ${unit} on node ${node.name} - ${errno}`,
    ]);
    if (isMissing(state)) printToStderr(printable(missingUnitError(unit).message));
    else print(tabbedRow(widthOf(units), state));
  }
  return 0;
}

async function show(session: Session, nodes: Selection, units: readonly string[]): Promise<number> {
  if (session.legacy) return showLegacy(session, units);
  const { rows, exitCode } = await gather(session, nodes, async (task) => {
    const states: UnitState[] = [];
    await task.eachUnit(units, async (unit) => {
      const state = await readUnitState(task.node, unit);
      if (isMissing(state)) throw missingUnitError(unit);
      states.push(state);
    });
    return states;
  });
  if (session.options.has("json")) printJson(rows.map(({ hasJob: _, ...shown }) => shown));
  else if (rows.length === 0) return exitCode;
  else if (nodes.several || isTerminal()) {
    const node: Column<UnitState> = { title: "NODE", cell: ({ node }) => node };
    print(formatTable([node, { title: "UNIT", cell: ({ name }) => name }, ...STATES], rows));
  } else {
    const width = widthOf(units);
    print([...tabbedHeader(width), ...rows.map((row) => tabbedRow(width, row))]);
  }
  return exitCode;
}

async function watch(session: Session, nodes: Selection, units: string[]): Promise<number> {
  const { client, legacy, options } = session;
  await show(session, nodes, units);
  const monitor = await client.monitor({ units: [], properties: false });
  await Promise.all(nodes.names.map((node) => monitor.api.SubscribeList(node, units)));
  const redrawer = new Redrawer();
  const drawing = redrawer.run(async () => {
    if (!options.has("json")) write(CLEAR_SCREEN);
    // The node may be back for the next drawing.
    await show(session, nodes, units).catch((error) =>
      printToStderr(describeFailure(error, legacy))
    );
  });
  const listening = async (): Promise<number> => {
    for await (const { type } of monitor) if (type === "state") redrawer.request();
    return 0;
  };
  return Promise.race([drawing, listening()]);
}

export async function unitStatus(session: Session): Promise<number> {
  const units = unitNames(session);
  const nodes = await selectNodes(session, session.operands[0]);
  if (!session.options.has("watch")) return show(session, nodes, units);
  return untilStopped(() => watch(session, nodes, units));
}
