import type { FleetState } from "../model/fleet_state.ts";
import { groupOf, type Unit } from "../model/unit_table.ts";
import type { Query } from "../page/query.ts";
import { type Paged, UNIT_GROUPS, type UnitRow } from "../page/view.ts";
import { compareText, matcher, paged, shown } from "./rows.ts";

const FAILED_PAGE_SIZE = 10;
const NODE_PAGE_SIZE = 100;

function unitRow(node: string, { name, description, load, active, sub, since }: Unit): UnitRow {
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
export function failedUnitRows(state: FleetState, { search, unitsPage }: Query): Paged<UnitRow> {
  const matches = matcher(search);
  const found: { node: string; unit: Unit }[] = [];
  for (const { name: node, units } of state.nodes.values()) {
    for (const unit of units?.failed() ?? []) {
      if (matches(node, unit.name, unit.description)) found.push({ node, unit });
    }
  }
  found.sort((a, b) => b.unit.since - a.unit.since);
  const window = { page: unitsPage, size: FAILED_PAGE_SIZE };
  return paged(found, window, ({ node, unit }) => unitRow(node, unit));
}

/** The worst state first, and within a state the services, which are what people come for. */
function rank({ name, active }: Unit): number {
  return 2 * UNIT_GROUPS.indexOf(groupOf(active)) + Number(!name.endsWith(".service"));
}

export function nodeUnitRows(state: FleetState, query: Query): Paged<UnitRow> {
  const matches = matcher(query.search);
  const units = [...state.nodes.get(query.node)?.units?.all() ?? []]
    .filter(({ active }) => query.state === "" || query.state === groupOf(active))
    .filter(({ name, description, sub }) => matches(name, description, sub))
    .sort((a, b) => rank(a) - rank(b) || compareText(a.name, b.name));
  const window = { page: query.unitsPage, size: NODE_PAGE_SIZE };
  return paged(units, window, (unit) => unitRow(query.node, unit));
}
