// A node's units, or on the overview the failed units of all nodes.
import { type Child, html } from "./dom.ts";
import { count, plural } from "./format.ts";
import {
  type Column,
  heading,
  href,
  moment,
  nodeLink,
  note,
  pager,
  quiet,
  type Scene,
  status,
  table,
} from "./parts.ts";
import type { Query } from "./query.ts";
import { UNIT_GROUPS, type UnitGroup, type UnitRow } from "./view.ts";

function unitStatus({ group, active, sub, load }: UnitRow): Child {
  const details = [sub !== active && sub, load !== "loaded" && load].filter(Boolean).join(", ");
  return status(group, active, details !== "" && quiet(` ${details}`));
}

function unitTable({ units, query, now }: Scene, second: Column<UnitRow>): Child[] {
  const columns: Column<UnitRow>[] = [
    { title: "Unit", kind: "name", cell: ({ name }) => query.node ? name : status("failed", name) },
    second,
    { title: "Description", kind: "description", cell: ({ description }) => description },
    { title: "Changed", kind: "when", cell: ({ since }) => moment(since, now) },
  ];
  return [
    table(columns, units.rows, ({ node, name }) => `${node} ${name}`),
    pager(units, "unitsPage", query),
  ];
}

function failedUnits(scene: Scene): Child[] {
  const { units, summary } = scene;
  const title = heading("Failed units", units.total);
  if (units.total > 0) {
    const cell = ({ node }: UnitRow): Child => nodeLink(node);
    return [title, ...unitTable(scene, { title: "Node", kind: "node", cell })];
  }
  if (summary.failed > 0) return [title, note("No failed unit matches.")];
  const unknown = summary.nodes - summary.online + summary.unread;
  return [title, note(unknown ? `None known. No word from ${plural(unknown, "node")}.` : "None.")];
}

function stateFilter(counts: Readonly<Record<UnitGroup, number>>, query: Query): Child {
  const choice = (state: UnitGroup | "", total: number): Child =>
    html(
      "a",
      {
        href: href({ ...query, state, unitsPage: 1 }),
        "aria-current": String(state === query.state),
      },
      state || "all",
      html("span", { class: state === "failed" && total > 0 ? "alarm" : "quiet" }, count(total)),
    );
  return html(
    "nav",
    { class: "choices", "aria-label": "Filter by state" },
    choice("", UNIT_GROUPS.reduce((sum, group) => sum + counts[group], 0)),
    ...UNIT_GROUPS.map((group) => choice(group, counts[group])),
  );
}

function nodeUnits(scene: Scene): Child[] {
  const { node, units, query } = scene;
  const explain = (text: string): Child[] => [heading("Units"), note(text)];
  if (node === null) return explain("The controller has no node of this name.");
  if (!node.online) return explain("The node is offline. Its units may well be running.");
  if (node.problem) return explain(`Cannot list the units: ${node.problem}. Trying again.`);
  if (node.units === null) return explain("Reading the units…");
  const header = html("header", {}, heading("Units"), stateFilter(node.units, query));
  if (units.total === 0) return [header, note("No unit matches.")];
  return [header, ...unitTable(scene, { title: "State", kind: "state", cell: unitStatus })];
}

export function unitsPanel(scene: Scene): Child[] {
  return scene.query.node === "" ? failedUnits(scene) : nodeUnits(scene);
}
