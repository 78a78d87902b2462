// What the parts of a view have in common.
import { printable } from "../../../shared/text/printable.ts";
import type { Paged } from "../page/view.ts";

const MAX_TEXT_LENGTH = 300;

/** Text from a node, cut to a sane length and with nothing in it that could reorder a line. */
export function shown(text: string): string {
  return printable(text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}…` : text);
}

/** One page of `items`, or the last if there are not so many. Only that page is made into rows. */
export function paged<Item, Row>(
  items: readonly Item[],
  { page: wanted, size }: { page: number; size: number },
  toRow: (item: Item) => Row,
): Paged<Row> {
  const page = Math.max(1, Math.min(wanted, Math.ceil(items.length / size)));
  const rows = items.slice((page - 1) * size, page * size).map(toRow);
  return { rows, total: items.length, page, size };
}

export function wordsOf(search: string): string[] {
  return [...new Set(search.toLowerCase().split(/\s+/))].filter((word) => word !== "");
}

/** A test for whether every word of `search` is somewhere in the fields, in any case. */
export function matcher(search: string): (...fields: string[]) => boolean {
  const words = wordsOf(search);
  if (words.length === 0) return () => true;
  return (...fields) => {
    const text = fields.join(" ").toLowerCase();
    return words.every((word) => text.includes(word));
  };
}

export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}
