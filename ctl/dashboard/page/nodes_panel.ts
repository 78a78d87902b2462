import { type Child, html } from "./dom.ts";
import { count } from "./format.ts";
import { nodeStatus } from "./headline.ts";
import {
  choices,
  type Column,
  heading,
  href,
  moment,
  nodeLink,
  note,
  pager,
  quiet,
  type Scene,
  table,
} from "./parts.ts";
import { parseQuery } from "./query.ts";
import type { NodeRow } from "./view.ts";

function activeUnits({ online, units, problem }: NodeRow): Child {
  if (problem) return html("span", { class: "alarm", title: problem }, "unreadable");
  return units ? count(units.active) : quiet(online ? "reading" : "–");
}

function failedUnits({ name, units }: NodeRow): Child {
  if (!units?.failed) return quiet(units ? "0" : "–");
  const link = { class: "alarm", href: href({ node: name, state: "failed" }) };
  return html("a", link, count(units.failed));
}

/** Narrows the overview to a group, or to a version. With one choice alone there is nothing to filter. */
export function filterBar({ filters, query }: Scene): Child[] {
  const filter = (
    key: "group" | "version",
    values: readonly string[],
    least: number,
    prefix = "",
  ): Child => {
    const all = [...new Set(["", ...values, query[key]])];
    if (query[key] === "" && values.length < least) return false;
    return choices(
      `Filter by ${key}`,
      all.map((value) => ({
        to: {
          ...parseQuery(""),
          search: query.search,
          group: query.group,
          version: query.version,
          [key]: value,
        },
        isCurrent: value === query[key],
        label: [value === "" ? `Any ${key}` : prefix + value],
      })),
    );
  };
  return [filter("group", filters.groups, 1, "@"), filter("version", filters.versions, 2)];
}

export function nodesPanel({ nodes, filters, query, now }: Scene): Child[] {
  if (nodes.total === 0) {
    const why = query.search || query.group || query.version
      ? "No node matches."
      : "The controller's AllowedNodeNames is empty.";
    return [heading("Nodes"), note(why)];
  }
  const optional: Column<NodeRow>[] = [];
  if (filters.groups.length > 0) {
    optional.push({
      title: "Groups",
      kind: "groups",
      cell: ({ groups }) => groups.join(", "),
    });
  }
  if (filters.versions.length > 0) {
    optional.push({
      title: "bluechi",
      kind: "version",
      cell: ({ version }) => version || "–",
    });
  }
  return [
    heading("Nodes", nodes.total),
    table<NodeRow>(
      [
        { title: "Node", kind: "name", cell: ({ name }) => nodeLink(name) },
        { title: "State", kind: "state", cell: nodeStatus },
        { title: "Address", kind: "address", cell: ({ address }) => address || "–" },
        { title: "Active", kind: "number active-units", cell: activeUnits },
        { title: "Failed", kind: "number failed-units", cell: failedUnits },
        ...optional,
        { title: "Last seen", kind: "when", cell: (node) => moment(node.lastSeen, now, "never") },
      ],
      nodes.rows,
      ({ name }) => name,
    ),
    pager(nodes, "nodesPage", query),
  ];
}
