// The table of units that `bluechictl status` prints. Scripts cut it at its tabs and bars.
import { printable } from "../../../shared/text/printable.ts";
import type { Column } from "../../terminal/table.ts";
import type { UnitState } from "../../units/unit_state.ts";

const TAB_WIDTH = 8;

export const STATE_COLUMNS: readonly Column<UnitState>[] = [
  { title: "LOADED", cell: ({ load }) => load, state: true },
  { title: "ACTIVE", cell: ({ active }) => active, state: true },
  { title: "SUBSTATE", cell: ({ sub }) => sub, state: true },
  { title: "FREEZERSTATE", cell: ({ freezer }) => freezer, optional: true },
  { title: "ENABLED", cell: ({ enabled }) => enabled, state: true },
];

function widthOf(units: readonly string[]): number {
  return Math.max(...units.map(({ length }) => length));
}

/** @param units All the names that were asked for. The longest sets the first column's width. */
export function tabbedHeader(units: readonly string[]): string[] {
  const tabs = Math.ceil(widthOf(units) / TAB_WIDTH);
  const titles = STATE_COLUMNS.map(({ title }) => `| ${title}\t`).join("");
  return [`UNIT${"\t".repeat(tabs)}${titles}|`, "-".repeat(tabs * TAB_WIDTH + 80)];
}

export function tabbedRow(units: readonly string[], state: UnitState): string {
  const tabs = Math.max(1, Math.floor((widthOf(units) - state.name.length) / TAB_WIDTH) + 1);
  const cells = STATE_COLUMNS.map(({ cell }) => printable(cell(state)) || "(null)")
    .map((text) => `| ${text}${text.length < 6 ? "\t\t" : "\t"}`);
  return `${printable(state.name)}${"\t".repeat(tabs)}${cells.join("")}|`;
}
