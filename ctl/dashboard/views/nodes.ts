import { describeContest } from "../../diagnosis/contested.ts";
import type { FleetState, NodeState } from "../model/fleet_state.ts";
import type { Query } from "../page/query.ts";
import type { NodeRow, Paged, Summary } from "../page/view.ts";
import { matcher, paged, shown } from "./rows.ts";
import { scopeOf } from "./scope.ts";

const PAGE_SIZE = 50;

export function summarize({ nodes, jobs, contests, health }: FleetState): Summary {
  const sum = { nodes: nodes.size, online: 0, unread: 0, units: 0, failed: 0 };
  for (const { units, problem } of nodes.values()) {
    if (units === null) continue;
    sum.online++;
    sum.unread += Number(!units.listed || problem !== "");
    sum.units += units.size;
    sum.failed += units.counts.failed;
  }
  return {
    ...sum,
    contested: contests.size,
    jobs: jobs.runningCount,
    problems: health.picture?.problems.length ?? null,
  };
}

export function nodeRow(
  { name, address, lastSeen, units, problem }: NodeState,
  { contests, health }: FleetState,
): NodeRow {
  const contest = contests.get(name);
  const counts = units?.listed ? { ...units.counts } : null;
  return {
    name,
    online: units !== null,
    address,
    lastSeen,
    units: counts,
    problem: shown(problem),
    contest: contest ? describeContest(name, contest).join(". ") : "",
    groups: health.picture?.groupsByNode.get(name) ?? [],
    version: shown(health.reportOf(name)?.system.version ?? ""),
  };
}

function urgency({ units, problem }: NodeState): number {
  if (units === null) return 2;
  return Number(problem !== "" || units.counts.failed > 0);
}

/** Contested and offline nodes, then those with failures, then the rest, each in the configured order. */
export function nodeRows(state: FleetState, query: Query): Paged<NodeRow> {
  const { node, search, nodesPage } = query;
  const [matches, isShown] = [matcher(search), scopeOf(state, query)];
  const nodes = (node === "" ? [...state.nodes.values()] : [])
    .filter(({ name, address, units }) =>
      isShown(name) && matches(name, address, units ? "online" : "offline")
    )
    .sort((a, b) =>
      Number(state.contests.has(b.name)) - Number(state.contests.has(a.name)) ||
      urgency(b) - urgency(a)
    );
  return paged(nodes, { page: nodesPage, size: PAGE_SIZE }, (node) => nodeRow(node, state));
}
