import { printable } from "../../shared/text/printable.ts";
import { paint, paintState } from "./style.ts";

export interface Alignment {
  readonly separator?: string;
  /** Rows that count for the widths, but are not shown. */
  readonly unshown?: readonly (readonly string[])[];
  /** The index of a column of numbers. */
  readonly rightAligned?: number;
  /** Whether the last cell of a row is padded too. */
  readonly padLast?: boolean;
  /** Colours a cell, which has been made printable. */
  readonly colour?: (text: string, column: number, row: number) => string;
}

/** Lines up cells, which are made printable and never cut. */
export function alignColumns(
  rows: readonly (readonly string[])[],
  { separator = " ", unshown = [], rightAligned, padLast, colour }: Alignment = {},
): string[] {
  const lines = rows.map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of [...lines, ...unshown.map((row) => row.map(printable))]) {
    row.forEach((cell, at) => widths[at] = Math.max(widths[at] ?? 0, cell.length));
  }
  return lines.map((row, line) =>
    row.map((cell, at) => {
      const text = colour?.(cell, at, line) ?? cell;
      const padding = " ".repeat(widths[at] - cell.length);
      if (at === rightAligned) return padding + text;
      return padLast || at < row.length - 1 ? text + padding : text;
    }).join(separator)
  );
}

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
  /** Further rows that count for the widths. */
  readonly measured?: readonly Row[];
}

/** The lines of a table with titles. */
export function formatTable<Row>(
  columns: readonly Column<Row>[],
  rows: readonly Row[],
  { separator = " | ", ruleShortfall = 0, measured = [] }: Layout<Row> = {},
): string[] {
  const cellsOf = (row: Row): string[] => columns.map(({ cell }) => cell(row));
  const heading = columns.map(({ title, minWidth = 0 }) => title.padEnd(minWidth));
  const [titles, ...body] = alignColumns([heading, ...rows.map(cellsOf)], {
    separator,
    unshown: measured.map(cellsOf),
    padLast: true,
    colour: (text, at, line) => line > 0 && columns[at].state ? paintState(text) : text,
  });
  const rule = ruleShortfall === null ? [] : ["=".repeat(titles.length - ruleShortfall)];
  return [paint("bold", titles), ...rule.map((line) => paint("dim", line)), ...body];
}
