import { type Child, html } from "./dom.ts";
import { count } from "./format.ts";
import { nodeStatus } from "./headline.ts";
import { heading, href, moment, nodeLink, note, pager, quiet, type Scene, table } from "./parts.ts";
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

export function nodesPanel({ nodes, query, now }: Scene): Child[] {
  if (nodes.total === 0) {
    const why = query.search ? "No node matches." : "The controller's AllowedNodeNames is empty.";
    return [heading("Nodes"), note(why)];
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
        { title: "Last seen", kind: "when", cell: (node) => moment(node.lastSeen, now, "never") },
      ],
      nodes.rows,
      ({ name }) => name,
    ),
    pager(nodes, "nodesPage", query),
  ];
}
