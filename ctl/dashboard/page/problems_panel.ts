// What needs attention, the worst first.
import { type Child, html } from "./dom.ts";
import { heading, nodeLinks, note, pager, type Scene, status, table, unitLink } from "./parts.ts";
import type { ProblemRow } from "./view.ts";

function what({ text, nodes: [node], unit, next }: ProblemRow): Child {
  return html(
    "div",
    {},
    unit ? unitLink({ node, unit }, text) : text,
    next !== "" && html("code", {}, next),
  );
}

export function problemsPanel({ problems, query }: Scene): Child[] {
  if (problems.total === 0 && problems.caveat === "") return [];
  return [
    heading("Problems", problems.total),
    problems.caveat !== "" && note(problems.caveat),
    problems.total > 0 && table<ProblemRow>(
      [
        { title: "Kind", kind: "kind", cell: ({ kind }) => status("failed", kind) },
        { title: "What, and the command to type next", kind: "what", cell: what },
        { title: "Nodes", kind: "nodes", cell: nodeLinks },
      ],
      problems.rows,
      ({ kind, unit, nodes }) => `${kind} ${unit} ${nodes[0]}`,
    ),
    pager(problems, "problemsPage", query),
  ];
}
