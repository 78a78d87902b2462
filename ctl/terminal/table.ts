import { printable } from "../../shared/text/printable.ts";
import { paint, paintState } from "./style.ts";

export interface Column<Row> {
  readonly title: string;
  readonly cell: (row: Row) => string;
  /** Its cells are states, to be coloured. */
  readonly state?: boolean;
  readonly minWidth?: number;
}

export interface Layout<Row> {
  readonly separator?: string;
  /** How much shorter than a row the rule under the titles is, or `null` for no rule. */
  readonly ruleShortfall?: number | null;
  /** The rows that decide the widths, if not those shown. */
  readonly measured?: readonly Row[];
}

/** The lines of a table whose cells are all padded, and never cut. */
export function formatTable<Row>(
  columns: readonly Column<Row>[],
  rows: readonly Row[],
  { separator = " | ", ruleShortfall = 0, measured = rows }: Layout<Row> = {},
): string[] {
  const widths = columns.map(({ title, cell, minWidth = title.length }) =>
    measured.reduce((width, row) => Math.max(width, printable(cell(row)).length), minWidth)
  );
  const titles = columns.map(({ title }, index) => title.padEnd(widths[index])).join(separator);
  const body = rows.map((row) =>
    columns.map(({ cell, state }, index) => {
      const text = printable(cell(row));
      return (state ? paintState(text) : text) + " ".repeat(widths[index] - text.length);
    }).join(separator)
  );
  const rule = ruleShortfall === null ? [] : ["=".repeat(titles.length - ruleShortfall)];
  return [paint("bold", titles), ...rule.map((line) => paint("dim", line)), ...body];
}
