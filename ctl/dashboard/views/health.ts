// The problems, applications and rolls of the nodes that a page is about.
import type { BusPlace } from "../../cli/connect.ts";
import { OLD_NODES_LIMIT } from "../../diagnosis/problems/examine.ts";
import { nameRoll } from "../../diagnosis/problems/of_rolls.ts";
import { foldFindings, nextCommand } from "../../diagnosis/problems/problem.ts";
import type { FleetState } from "../model/fleet_state.ts";
import type { Query } from "../page/query.ts";
import type { ApplicationRow, Paged, Problems, RollRow } from "../page/view.ts";
import { compareText, matcher, paged, shown } from "./rows.ts";
import { scopeOf, versionOf } from "./scope.ts";

const NODES_SHOWN = 4;
const PAGE_SIZES = { problems: 15, applications: 15, rolls: 5 };
const OF_UNITS = ["restarting", "oom", "failed", "timer", "starting", "dependency"];

/** @param place Undefined if the visitor may not learn it. */
export function problemRows(state: FleetState, query: Query, place?: BusPlace): Problems {
  const { picture, failure } = state.health;
  const [isShown, matches] = [scopeOf(state, query), matcher(query.search)];
  const isWhole = [query.node, query.group, query.version, query.search].every((it) => it === "");
  const problems = isWhole ? picture?.problems : foldFindings(
    picture?.findings.filter(({ node, kind, subject, text }) =>
      isShown(node) && ["", subject].includes(query.unit) && matches(node, kind, text)
    ) ?? [],
  );
  const old = picture?.oldNodes.filter(isShown).length ?? 0;
  return {
    ...paged(
      problems ?? [],
      { page: query.problemsPage, size: PAGE_SIZES.problems },
      (problem) => ({
        kind: problem.kind,
        text: shown(problem.text),
        nodes: problem.nodes.slice(0, NODES_SHOWN),
        nodeCount: problem.nodes.length,
        unit: OF_UNITS.includes(problem.kind) ? shown(problem.subject) : "",
        next: place ? shown(nextCommand(problem, place)) : "",
      }),
    ),
    caveat: failure
      ? shown(`The nodes cannot be asked: ${failure}`)
      : old > 0
      ? `Some nodes (${old}) ${OLD_NODES_LIMIT}.`
      : "",
  };
}

export function applicationRows(state: FleetState, query: Query): Paged<ApplicationRow> {
  const { nodes = [], waiting = [] } = query.unit === "" && state.health.picture || {};
  const [isShown, matches] = [scopeOf(state, query), matcher(query.search)];
  const all = [
    ...nodes.flatMap(({ node, report }) =>
      report?.applications.map((it) => ({ ...it, node })) ?? []
    ),
    ...waiting,
  ]
    .filter(({ node, app, version }) => isShown(node) && matches(node, app, version));
  const sets = [...Map.groupBy(all, (it) => `${it.app}\0${it.version || it.release}\0${it.state}`)]
    .sort(([a], [b]) => compareText(a, b));
  return paged(
    sets,
    { page: query.applicationsPage, size: PAGE_SIZES.applications },
    ([, set]) => ({
      app: shown(set[0].app),
      version: versionOf(set[0]),
      state: shown(set[0].state),
      nodes: set.slice(0, NODES_SHOWN).map(({ node }) => node),
      nodeCount: set.length,
    }),
  );
}

export function rollRows(state: FleetState, query: Query, isLoggedIn: boolean): Paged<RollRow> {
  const isShown = scopeOf(state, query);
  const rolls = (query.unit === "" && state.health.picture?.rolls || []).filter(({ reached }) =>
    reached.some(isShown)
  );
  return paged(rolls, { page: query.rollsPage, size: PAGE_SIZES.rolls }, (roll) => ({
    id: shown(roll.id),
    title: shown(nameRoll(roll)),
    state: roll.state,
    began: Date.parse(roll.time) || 0,
    by: isLoggedIn ? shown(roll.by) : "",
    held: roll.held.length,
    failed: roll.failed.length,
    total: roll.nodes,
  }));
}
