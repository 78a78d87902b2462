import type { BusPlace } from "../../cli/connect.ts";
import { nodeFacts, vitalFacts } from "../../diagnosis/facts.ts";
import { withFacts } from "../../diagnosis/node_records.ts";
import { ctlCommand, withOperands } from "../../diagnosis/problems/problem.ts";
import type { FleetState, NodeState } from "../model/fleet_state.ts";
import type { Query } from "../page/query.ts";
import type { FactRow, JobRow, Jobs, Paged, UnitRow, View } from "../page/view.ts";
import { neededUnits } from "./dependencies.ts";
import { applicationRows, problemRows, rollRows } from "./health.ts";
import { nodeRow, nodeRows, summarize } from "./nodes.ts";
import { paged, shown } from "./rows.ts";
import { filters } from "./scope.ts";
import { searchesFleet, searchUnits } from "./search.ts";
import { factRow } from "./unit_report.ts";
import { countTypes, everywhereRows, failedUnitRows, nodeUnitRows } from "./units.ts";

const RUNNING_PAGE_SIZE = 8;
const ENDED_SHOWN = 4;

function jobs({ jobs }: FleetState, query: Query): Jobs {
  const wanted = ({ node, unit }: JobRow): boolean =>
    ["", node].includes(query.node) && ["", unit].includes(query.unit);
  const row = (job: JobRow): JobRow => ({ ...job, unit: shown(job.unit), state: shown(job.state) });
  const window = { page: query.jobsPage, size: RUNNING_PAGE_SIZE };
  return {
    running: paged(jobs.running.filter(wanted), window, row),
    ended: jobs.ended.filter(wanted).slice(0, ENDED_SHOWN).map(row),
  };
}

/** Who is looking, and how they reach the controller. */
export interface Visitor {
  readonly isLoggedIn: boolean;
  readonly place: BusPlace;
}

function factsOf(state: FleetState, node: NodeState): FactRow[] | null {
  const { client } = state;
  if (client === undefined || node.units === null) return null;
  const version = String(node.units.counts.failed);
  const facts = state.facts.get(
    node.name,
    version,
    async () => (await withFacts(client, [{ name: node.name }]))[0],
  );
  const health = state.health.picture?.byNode.get(node.name);
  return facts
    ? [...nodeFacts(facts, facts.groups), ...health ? vitalFacts(health) : []].map(factRow)
    : null;
}

/** The names come from the page's address, so nothing is offered for odd ones. */
function commandsFor({ node, unit }: Query, place: BusPlace): string[] {
  if (![node, unit].every((name) => /^[\p{L}\p{N}_:.\\@-]+$/u.test(name))) return [];
  return [["describe"], ["logs", "-f"], ["restart"], ["stop"], ["reset-failed"]].map((verb) =>
    ctlCommand(withOperands(verb, node, unit), place)
  );
}

function unitRows(state: FleetState, query: Query): Paged<UnitRow> {
  if (query.unit !== "") return everywhereRows(state, query);
  if (query.node !== "") return nodeUnitRows(state, query);
  return searchesFleet(query) ? searchUnits(state, query) : failedUnitRows(state, query);
}

/** What a page with this query shows, and no more: its size does not grow with the fleet. */
export function buildView(
  state: FleetState,
  query: Query,
  visitor: Visitor = { isLoggedIn: false, place: { bus: "system", host: "" } },
): View {
  const { isLoggedIn, place } = visitor;
  const node = state.nodes.get(query.node);
  const isNodePage = node !== undefined && query.unit === "";
  // Without the host, a command could reach another fleet.
  const knownPlace = place.host === "" || isLoggedIn ? place : undefined;
  state.refreshHealth();
  return {
    isLoggedIn,
    // What ssh has said names a user, a host and perhaps files.
    link: place.host && !isLoggedIn ? { ...state.link, reason: "Log in to see why" } : state.link,
    summary: summarize(state),
    node: node ? nodeRow(node, state) : null,
    nodes: nodeRows(state, query),
    filters: filters(state),
    problems: problemRows(state, query, knownPlace),
    applications: applicationRows(state, query),
    rolls: rollRows(state, query, isLoggedIn),
    samples: isNodePage ? state.health.graphs.get(node.name) : [],
    memorySize: isNodePage && state.health.reportOf(node.name)?.system.memorySize || 0,
    facts: isNodePage && isLoggedIn ? factsOf(state, node) : null,
    units: unitRows(state, query),
    types: isNodePage ? countTypes(node) : [],
    commands: node && knownPlace ? commandsFor(query, knownPlace) : [],
    jobs: jobs(state, query),
    dependencies: neededUnits(state, query),
  };
}
