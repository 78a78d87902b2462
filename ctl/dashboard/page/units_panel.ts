// Lists of units: a node's, the failed ones, those that a search finds, or one on every node.
import { type Child, html } from "./dom.ts";
import { count, plural } from "./format.ts";
import {
  type Choice,
  choices,
  type Column,
  heading,
  moment,
  nodeLink,
  note,
  pager,
  quiet,
  type Scene,
  status,
  table,
  unitLink,
} from "./parts.ts";
import type { Query } from "./query.ts";
import { typeOf, UNIT_GROUPS, type UnitGroup, type UnitRow } from "./view.ts";

function unitStatus({ group, active, sub, load }: UnitRow): Child {
  const details = [sub !== active && sub, load !== "loaded" && load].filter(Boolean).join(", ");
  return status(group, active, details !== "" && quiet(` ${details}`));
}

function link({ node, name }: UnitRow, label?: Child): Child {
  return unitLink({ node, unit: name }, label);
}

const NAME: Column<UnitRow> = { title: "Unit", kind: "name", cell: (row) => link(row) };
const STATE: Column<UnitRow> = { title: "State", kind: "state", cell: unitStatus };

function unitTable(
  { units, query, now }: Scene,
  leading: Column<UnitRow>[],
  sectionOf?: (row: UnitRow) => string,
): Child[] {
  const columns: Column<UnitRow>[] = [
    ...leading,
    { title: "Description", kind: "description", cell: ({ description }) => description },
    { title: "Changed", kind: "when", cell: ({ since }) => moment(since, now) },
  ];
  return [
    table(columns, units.rows, ({ node, name }) => `${node} ${name}`, sectionOf),
    pager(units, "unitsPage", query),
  ];
}

/** Says how many nodes a fleet-wide list may be missing. */
function silentNodes({ summary }: Scene): string {
  const unknown = summary.nodes - summary.online + summary.unread;
  return unknown ? `No data from ${plural(unknown, "node")}.` : "";
}

function fleetUnits(scene: Scene): Child[] {
  const { units, query } = scene;
  const isSearch = query.search.trim() !== "";
  const [title, silence] = [
    heading(isSearch ? "Units" : "Failed units", units.total),
    silentNodes(scene),
  ];
  if (units.total === 0) {
    return isSearch ? [title, note(`No unit matches. ${silence}`)] : [];
  }
  const node: Column<UnitRow> = { title: "Node", kind: "node", cell: ({ node }) => nodeLink(node) };
  const failed = { ...NAME, cell: (row: UnitRow) => link(row, status("failed", row.name)) };
  return [
    title,
    silence !== "" && note(silence),
    ...unitTable(scene, isSearch ? [NAME, node, STATE] : [failed, node]),
  ];
}

function unitEverywhere(scene: Scene): Child[] {
  const [title, silence] = [heading("On every node", scene.units.total), silentNodes(scene)];
  if (scene.units.total === 0) return [title, note(`No node has it loaded. ${silence}`)];
  const node: Column<UnitRow> = { title: "Node", kind: "name", cell: (row) => link(row, row.node) };
  return [title, silence !== "" && note(silence), ...unitTable(scene, [node, STATE])];
}

function stateFilter(counts: Readonly<Record<UnitGroup, number>>, query: Query): Child {
  const choice = (state: UnitGroup | "", total: number): Choice => ({
    to: { ...query, state, unitsPage: 1 },
    isCurrent: state === query.state,
    label: [
      state || "all",
      html("span", { class: state === "failed" && total > 0 ? "alarm" : "quiet" }, count(total)),
    ],
  });
  return choices("Filter by state", [
    choice("", UNIT_GROUPS.reduce((sum, group) => sum + counts[group], 0)),
    ...UNIT_GROUPS.map((group) => choice(group, counts[group])),
  ]);
}

function typeFilter({ types, query }: Scene): Child {
  const choice = (type: string, ...label: Child[]): Choice => {
    return { to: { ...query, type, unitsPage: 1 }, isCurrent: type === query.type, label };
  };
  return choices("Filter by type", [
    choice("", "any type"),
    ...types.map(([type, total]) => choice(type, `${type}s`, quiet(count(total)))),
  ]);
}

function nodeUnits(scene: Scene): Child[] {
  const { node, units, query } = scene;
  const explain = (text: string): Child[] => [heading("Units"), note(text)];
  if (node === null) return explain("The controller has no node of this name.");
  if (!node.online) return explain("The node is offline. Its units may still be running.");
  if (node.problem) return explain(`Cannot list the units: ${node.problem}. Trying again.`);
  if (node.units === null) return explain("Reading the units…");
  const header = html("header", {}, heading("Units"), stateFilter(node.units, query));
  if (units.total === 0) return [header, typeFilter(scene), note("No unit matches.")];
  const sectionOf = ({ name, group }: UnitRow): string =>
    group === "failed" ? group : `${typeOf(name)}s`;
  return [header, typeFilter(scene), ...unitTable(scene, [NAME, STATE], sectionOf)];
}

export function unitsPanel(scene: Scene): Child[] {
  if (scene.query.unit !== "") return unitEverywhere(scene);
  return scene.query.node === "" ? fleetUnits(scene) : nodeUnits(scene);
}
