import { printable } from "../../../shared/text/printable.ts";

export interface ColumnOptions {
  /** The index of a column of numbers. */
  rightAligned?: number;
  /** Rows that count for the widths alone. */
  unshown?: readonly string[][];
}

/** Lines up cells with one space between them. The last column is not padded. */
export function formatColumns(
  rows: readonly string[][],
  { rightAligned, unshown = [] }: ColumnOptions = {},
): string[] {
  const widths: number[] = [];
  for (const row of [...rows, ...unshown]) {
    row.forEach((cell, at) => widths[at] = Math.max(widths[at] ?? 0, printable(cell).length));
  }
  return rows.map((row) =>
    row.map(printable).map((cell, at) => {
      if (at === rightAligned) return cell.padStart(widths[at]);
      return at === row.length - 1 ? cell : cell.padEnd(widths[at]);
    }).join(" ")
  );
}
