// How `describe` lays out facts, and folds nodes that are alike.
import { printable } from "../../../shared/text/printable.ts";
import { roughDuration, timeSince } from "../../../shared/text/time.ts";
import type { Fact } from "../../diagnosis/facts.ts";
import { paintState } from "../../terminal/style.ts";
import { alignColumns } from "../../terminal/table.ts";
import { formatTimestamp } from "../../terminal/timestamp.ts";
import type { SubcommandContext } from "../context.ts";

const LABEL_WIDTH = 11;
const NAMES_SHOWN = 8;
const STATE_LABELS = ["Active", "Link", "Loaded", "System"];

/** As in `Fri 2026-12-18 20:44:46 CET; 5min 3s ago`. */
export function describeTime(microseconds: bigint): string {
  const age = timeSince(microseconds);
  const distance = age
    ? `${age} ago`
    : `in ${roughDuration(Number(microseconds) / 1e6 - Date.now() / 1000)}`;
  return `${formatTimestamp(microseconds)}; ${distance}`;
}

export function formatFacts(facts: readonly Fact[]): string[] {
  return facts.flatMap(({ label, lines: [first, ...others], since, at }) => {
    const text = printable(first).replace(
      /^[\w-]+/,
      (word) => STATE_LABELS.includes(label) ? paintState(word) : word,
    );
    return [
      `${label.padStart(LABEL_WIDTH)}: ${at ? describeTime(at) : text}${
        since ? ` since ${describeTime(since)}` : ""
      }`,
      ...others.map((line) => `${" ".repeat(LABEL_WIDTH)}  ${printable(line)}`),
    ];
  });
}

export function listNames(names: readonly string[], most = NAMES_SHOWN): string {
  const others = names.length - most;
  return others > 0 ? `${names.slice(0, most)} and ${others} more` : names.join();
}

/** Puts together the items with the same key, unless `--no-fold`. The smallest sets come first. */
export function fold<Item>(
  { options }: SubcommandContext,
  items: readonly Item[],
  keyOf: (item: Item) => unknown,
): Item[][] {
  if (options.has("no-fold")) return items.map((item) => [item]);
  return [...Map.groupBy(items, (item) => JSON.stringify(keyOf(item))).values()]
    .sort((a, b) => a.length - b.length);
}

/** One line for each set of nodes, with its size and what sets it apart. */
export function formatOverview(sets: readonly { names: string[]; state: string }[]): string[] {
  const rows = sets.map(({ names, state }) => ["", String(names.length), listNames(names), state]);
  return alignColumns(rows, { separator: "  ", rightAligned: 1 });
}

/** Says whose details stand for a set of nodes. */
export function shownFrom(names: readonly string[]): Fact[] {
  if (names.length === 1) return [];
  return [{
    label: "Shown",
    lines: [`${names[0]}, the first of ${names.length} nodes that are alike`],
  }];
}
