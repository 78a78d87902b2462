// Which version of each application runs where, and the rolls that have brought them.
import { type Child, html, svg } from "./dom.ts";
import { count } from "./format.ts";
import {
  heading,
  href,
  moment,
  nodeLinks,
  pager,
  quiet,
  type Scene,
  status,
  table,
} from "./parts.ts";
import type { ApplicationRow, RollRow, UnitGroup } from "./view.ts";

const TONES: Readonly<Record<string, UnitGroup>> = {
  "deployed": "active",
  "done": "active",
  "changing": "changing",
  "waiting": "changing",
  "under way": "changing",
  "superseded": "inactive",
};

function stateMark({ state }: { state: string }): Child {
  return status(Object.hasOwn(TONES, state) ? TONES[state] : "failed", state);
}

export function applicationsPanel({ applications, query }: Scene): Child[] {
  if (applications.total === 0) return [];
  const versionLink = ({ app, version }: ApplicationRow): Child =>
    html("a", {
      href: href({ group: query.group, version: `${app} ${version}` }),
      title: "Show only its nodes",
    }, version || "–");
  return [
    heading("Applications"),
    table<ApplicationRow>(
      [
        { title: "Application", kind: "name", cell: ({ app }) => app },
        { title: "State", kind: "state", cell: stateMark },
        { title: "Version", kind: "app-version", cell: versionLink },
        { title: "Nodes", kind: "nodes", cell: nodeLinks },
      ],
      applications.rows,
      ({ app, version, state }) => `${app} ${version} ${state}`,
    ),
    pager(applications, "applicationsPage", query),
  ];
}

function progress({ held, failed, total }: RollRow): Child {
  const frame = {
    class: "progress",
    viewBox: `0 0 ${total} 1`,
    preserveAspectRatio: "none",
    "aria-hidden": "true",
  };
  return svg(
    "svg",
    frame,
    svg("rect", { class: "active", width: held, height: 1 }),
    svg("rect", { class: "failed", x: held, width: failed, height: 1 }),
  );
}

export function rollsPanel({ rolls, query, now }: Scene): Child[] {
  if (rolls.total === 0) return [];
  const items = rolls.rows.map((roll) =>
    html(
      "li",
      { "data-key": roll.id, "data-row": "", tabindex: -1, title: roll.id },
      html("span", { class: "name" }, roll.title),
      stateMark(roll),
      quiet(
        `holds on ${count(roll.held)} of ${count(roll.total)}`,
        roll.failed > 0 && `, failed on ${count(roll.failed)}`,
      ),
      quiet(roll.by && `${roll.by} · `, moment(roll.began, now)),
      roll.state !== "done" && progress(roll),
    )
  );
  return [
    heading("Rolls"),
    html("ul", { class: "jobs" }, ...items),
    pager(rolls, "rollsPage", query),
  ];
}
