import { printable } from "../../shared/text/printable.ts";
import { isTerminal, paint, paintState, terminalWidth } from "./style.ts";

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
  /** It is left out on a terminal that is too narrow. The last such column goes first. */
  readonly optional?: boolean;
  /** Into a pipe. */
  readonly minWidth?: number;
}

/** How a table looks in a pipe. */
export interface Layout<Row> {
  readonly separator?: string;
  /** How much shorter than a row the rule under the titles is, or `null` for no rule. */
  readonly ruleShortfall?: number | null;
  /** Further rows that count for the widths. */
  readonly measured?: readonly Row[];
}

const GAP = "  ";
/** A column is cut to the first width before another is left out, and to the second after that. */
const [ROOMY_WIDTH, LEAST_WIDTH] = [24, 6];

/** The width of each column, or 0 if it is left out, so that a row fits in `room`. */
export function fitWidths(
  columns: readonly { width: number; optional?: boolean }[],
  room: number,
): number[] {
  const shown = columns.map(({ width }) => width);
  const cutTo = (most: number): number[] => shown.map((width) => Math.min(width, most));
  const fits = (most: number): boolean =>
    cutTo(most).reduce((sum, width) => sum + (width && width + GAP.length), -GAP.length) <= room;

  for (let at = columns.length - 1; at >= 0 && !fits(ROOMY_WIDTH); at--) {
    if (columns[at].optional) shown[at] = 0;
  }
  let most = Math.min(Math.max(...shown), room);
  while (most > LEAST_WIDTH && !fits(most)) most--;
  return cutTo(most);
}

/** Cuts out the middle, since names tend to differ at one of their ends. */
function shorten(text: string, width: number): string {
  if (text.length <= width) return text;
  const tail = Math.floor((width - 1) / 2);
  return `${text.slice(0, width - 1 - tail)}…${text.slice(text.length - tail)}`.toWellFormed();
}

function formatForTerminal<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): string[] {
  const lines = [
    columns.map(({ title }) => title),
    ...rows.map((row) => columns.map(({ cell }) => printable(cell(row)))),
  ];
  const widths = fitWidths(
    columns.map(({ optional }, at) => {
      return {
        optional,
        width: lines.reduce((most, cells) => Math.max(most, cells[at].length), 0),
      };
    }),
    terminalWidth(),
  );
  const shown = [...columns.keys()].filter((at) => widths[at] > 0);
  const [titles, ...body] = alignColumns(
    lines.map((cells) => shown.map((at) => shorten(cells[at], widths[at]))),
    {
      separator: GAP,
      colour: (text, at, line) => line > 0 && columns[shown[at]].state ? paintState(text) : text,
    },
  );
  return [paint("bold", titles), ...body];
}

/** The lines of a table with titles. A terminal gets one style, whatever the layout. */
export function formatTable<Row>(
  columns: readonly Column<Row>[],
  rows: readonly Row[],
  { separator = " | ", ruleShortfall = 0, measured = [] }: Layout<Row> = {},
): string[] {
  if (isTerminal()) return formatForTerminal(columns, rows);

  const cellsOf = (row: Row): string[] => columns.map(({ cell }) => cell(row));
  const heading = columns.map(({ title, minWidth = 0 }) => title.padEnd(minWidth));
  const [titles, ...body] = alignColumns([heading, ...rows.map(cellsOf)], {
    separator,
    unshown: measured.map(cellsOf),
    padLast: true,
  });
  return [
    titles,
    ...ruleShortfall === null ? [] : ["=".repeat(titles.length - ruleShortfall)],
    ...body,
  ];
}

/** A table that has no bars or rule in a pipe either. */
export function formatPlainTable<Row>(
  columns: readonly Column<Row>[],
  rows: readonly Row[],
): string[] {
  return formatTable(columns, rows, { separator: GAP, ruleShortfall: null }).map((line) =>
    line.trimEnd()
  );
}
