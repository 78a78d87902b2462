import { UNIT_TYPES } from "../../../shared/api/unit_types.ts";
import type { FleetState, NodeState } from "../model/fleet_state.ts";
import { groupOf, type Unit } from "../model/unit_table.ts";
import type { Query } from "../page/query.ts";
import { type Paged, typeOf, UNIT_GROUPS, type UnitRow } from "../page/view.ts";
import { compareText, matcher, paged, shown } from "./rows.ts";
import { scopeOf } from "./scope.ts";

const SHORT_PAGE_SIZE = 10;
const NODE_PAGE_SIZE = 100;

export function unitRow(
  node: string,
  { name, description, load, active, sub, since }: Unit,
): UnitRow {
  return {
    node,
    name: shown(name),
    description: shown(description),
    load: shown(load),
    active: shown(active),
    sub: shown(sub),
    group: groupOf(active),
    since,
  };
}

/** The failed units of every node, the latest failure first. */
export function failedUnitRows(state: FleetState, query: Query): Paged<UnitRow> {
  const isShown = scopeOf(state, query);
  const found = [...state.nodes.values()].filter(({ name }) => isShown(name))
    .flatMap(({ name: node, units }) => [...units?.failed() ?? []].map((unit) => ({ node, unit })));
  found.sort((a, b) => b.unit.since - a.unit.since);
  const window = { page: query.unitsPage, size: SHORT_PAGE_SIZE };
  return paged(found, window, ({ node, unit }) => unitRow(node, unit));
}

function stateRank({ active }: Unit): number {
  return UNIT_GROUPS.indexOf(groupOf(active));
}

/** One unit on every node that has it loaded, the worst state first. */
export function everywhereRows(state: FleetState, query: Query): Paged<UnitRow> {
  const found = [...state.nodes.values()].flatMap(({ name: node, units }) => {
    const unit = units?.get(query.unit);
    return unit ? [{ node, unit }] : [];
  }).sort((a, b) => stateRank(a.unit) - stateRank(b.unit));
  const window = { page: query.unitsPage, size: SHORT_PAGE_SIZE };
  return paged(found, window, ({ node, unit }) => unitRow(node, unit));
}

export function countTypes({ units }: NodeState): [type: string, count: number][] {
  const byType = Map.groupBy(units?.all() ?? [], ({ name }) => typeOf(name));
  return UNIT_TYPES.flatMap((type) =>
    byType.has(type) ? [[type, byType.get(type)?.length ?? 0]] : []
  );
}

/** Failed units come first. The others go by type, beginning with the services. */
function sectionRank({ name, active }: Unit): number {
  return active === "failed" ? -1 : (UNIT_TYPES.indexOf(typeOf(name)) + 1 || Infinity);
}

export function nodeUnitRows(state: FleetState, query: Query): Paged<UnitRow> {
  const matches = matcher(query.search);
  const units = [...state.nodes.get(query.node)?.units?.all() ?? []]
    .filter(({ active }) => query.state === "" || query.state === groupOf(active))
    .filter(({ name, description, sub }) => matches(name, description, sub))
    .filter(({ name }) => query.type === "" || query.type === typeOf(name))
    .sort((a, b) =>
      sectionRank(a) - sectionRank(b) || stateRank(a) - stateRank(b) || compareText(a.name, b.name)
    );
  const window = { page: query.unitsPage, size: NODE_PAGE_SIZE };
  return paged(units, window, (unit) => unitRow(query.node, unit));
}
