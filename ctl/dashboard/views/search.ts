// Finds units on any node, by going through all of them.
import type { FleetState } from "../model/fleet_state.ts";
import { groupOf, type Unit } from "../model/unit_table.ts";
import type { Query } from "../page/query.ts";
import { type Paged, UNIT_GROUPS, type UnitRow } from "../page/view.ts";
import { paged, wordsOf } from "./rows.ts";
import { scopeOf } from "./scope.ts";
import { unitRow } from "./units.ts";

const PAGE_SIZE = 25;
/** Each word has one bit of a small integer. */
const MAX_WORDS = 30;

export function searchesFleet({ node, unit, search }: Query): boolean {
  return node === "" && unit === "" && search.trim() !== "";
}

/** Tells which words a text holds, as bits. Nodes have much the same units, so it remembers. */
function wordFinder(words: readonly string[]): (text: string) => number {
  const known = new Map<string, number>();
  return (text) => {
    let bits = known.get(text);
    if (bits !== undefined) return bits;
    const lower = text.toLowerCase();
    bits = words.reduce((found, word, at) => lower.includes(word) ? found | 1 << at : found, 0);
    known.set(text, bits);
    return bits;
  };
}

/**
 * The units for which every word is in the name, the description, the state or the node's name,
 * the worst state first. A node's name alone finds only its failed units.
 */
export function searchUnits(state: FleetState, query: Query): Paged<UnitRow> {
  const [{ search, unitsPage }, isShown] = [query, scopeOf(state, query)];
  const words = wordsOf(search).slice(0, MAX_WORDS);
  const [wordsIn, allWords] = [wordFinder(words), 2 ** words.length - 1];
  const byState = new Map(
    UNIT_GROUPS.map((group) => [group, [] as { node: string; unit: Unit }[]]),
  );
  for (const { name: node, units } of state.nodes.values()) {
    if (!isShown(node)) continue;
    const inNode = wordsIn(node);
    for (const unit of units?.all() ?? []) {
      const inUnit = wordsIn(unit.name) | wordsIn(unit.description) | wordsIn(unit.active);
      if ((inUnit | inNode) !== allWords || (inUnit === 0 && unit.active !== "failed")) continue;
      byState.get(groupOf(unit.active))?.push({ node, unit });
    }
  }
  const [worst, ...others] = byState.values();
  return paged(
    worst.concat(...others),
    { page: unitsPage, size: PAGE_SIZE },
    ({ node, unit }) => unitRow(node, unit),
  );
}
