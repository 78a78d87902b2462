import type { DependencyInfo } from "../../../shared/api/client/mod.ts";
import type { FleetState } from "../model/fleet_state.ts";
import { groupOf } from "../model/unit_table.ts";
import type { Query } from "../page/query.ts";
import { type Needed, type Paged, UNIT_GROUPS } from "../page/view.ts";
import { compareText, paged, shown } from "./rows.ts";

// A picture with more boxes than this explains nothing.
const PAGE_SIZE = 8;
const HOLDERS_PER_UNIT = 4;

function stateOf(fleet: FleetState, target: DependencyInfo): Pick<Needed, "state" | "group"> {
  const units = fleet.nodes.get(target.node)?.units;
  if (!units) return { state: "node offline", group: "failed" };
  const active = units.get(target.unit)?.active;
  if (active !== undefined) return { state: shown(active), group: groupOf(active) };
  return { state: units.listed ? "not loaded" : "unknown", group: "inactive" };
}

function needed(fleet: FleetState, holds: DependencyInfo[]): Needed {
  const named = holds.length > HOLDERS_PER_UNIT ? HOLDERS_PER_UNIT - 1 : holds.length;
  const holders = holds
    .sort((a, b) =>
      Number(a.holderOnline) - Number(b.holderOnline) || compareText(a.holder, b.holder)
    )
    .slice(0, named).map(({ holder, holderOnline }) => ({ node: holder, online: holderOnline }));
  const target = { node: shown(holds[0].node), unit: shown(holds[0].unit) };
  return { ...target, ...stateOf(fleet, holds[0]), holders, others: holds.length - named };
}

/** A unit that is needed and not active is trouble, whatever its state. */
function rank({ group }: Needed): number {
  return group === "active" ? UNIT_GROUPS.length : UNIT_GROUPS.indexOf(group);
}

/** The units needed across nodes, each with who needs it. Those in trouble come first. */
export function neededUnits(fleet: FleetState, query: Query): Paged<Needed> | null {
  if (fleet.dependencies === null) return null;
  const holds = fleet.dependencies
    .filter(({ holder, node }) => ["", holder, node].includes(query.node));
  const units = [...Map.groupBy(holds, ({ node, unit }) => `${node}\0${unit}`).values()]
    .map((holds) => needed(fleet, holds))
    .sort((a, b) =>
      rank(a) - rank(b) || compareText(a.holders[0].node, b.holders[0].node) ||
      compareText(a.node, b.node) || compareText(a.unit, b.unit)
    );
  return paged(units, { page: query.dependenciesPage, size: PAGE_SIZE }, (unit) => unit);
}
