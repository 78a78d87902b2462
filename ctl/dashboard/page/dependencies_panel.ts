// Cross-node dependencies as a picture: an arrow from each node to every unit that it needs.
import { type Child, html, svg } from "./dom.ts";
import { plural } from "./format.ts";
import { heading, href, note, pager, quiet, type Scene, status } from "./parts.ts";
import type { Needed } from "./view.ts";

interface Holder {
  /** Empty for the box that stands for the holders left out. */
  readonly node: string;
  readonly label: string;
  readonly online: boolean;
  /** The positions of the units that it needs. */
  readonly needs: number[];
}

/** In the order first met, which keeps most arrows from crossing. */
function holdersOf(targets: readonly Needed[]): Holder[] {
  const found = new Map<string | number, Holder>();
  targets.forEach(({ holders, others }, position) => {
    for (const { node, online } of holders) {
      if (!found.has(node)) found.set(node, { node, label: node, online, needs: [] });
      found.get(node)?.needs.push(position);
    }
    if (others === 0) return;
    const label = plural(others, "other");
    found.set(position, { node: "", label, online: true, needs: [position] });
  });
  return [...found.values()];
}

/** Both columns share their height equally among their boxes, so no box has to be measured. */
function arrows(holders: Holder[], targets: readonly Needed[]): Child {
  const middle = (position: number, boxes: number): number => 100 * (position + 0.5) / boxes;
  const paths = holders.flatMap(({ online, needs }, position) =>
    needs.map((target) => {
      const from = middle(position, holders.length);
      const to = middle(target, targets.length);
      const d = `M0 ${from}C45 ${from} 45 ${to} 90 ${to}H100`;
      return svg("path", { d, class: online ? targets[target].group : "offline" });
    })
  );
  const frame = { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": "true" };
  return html("div", { class: "arrows" }, svg("svg", frame, ...paths));
}

function holderBox({ node, label, online, needs }: Holder, targets: readonly Needed[]): Child {
  const needed = needs.map((target) => `${targets[target].unit} on ${targets[target].node}`);
  const title = `${label}${online ? "" : " (offline)"}: needs ${needed.join(", ")}`;
  const box = { class: "box", title, "aria-label": title };
  return html(
    "li",
    { "data-key": label },
    node === ""
      ? html("span", box, quiet(label))
      : html("a", { ...box, href: href({ node }) }, status(online ? "active" : "offline", label)),
  );
}

function targetBox({ node, unit, state, group }: Needed): Child {
  const link = { class: "box", href: href({ node, search: unit }), title: `${unit} on ${node}` };
  return html(
    "li",
    { "data-key": `${node} ${unit}`, class: group },
    html("a", link, status(group, unit), quiet(`${node} · ${state}`)),
  );
}

export function dependenciesPanel({ dependencies, query }: Scene): Child[] {
  const title = heading("Cross-node dependencies", dependencies?.total);
  if (dependencies === null) {
    return [title, note("Dependencies are not available: this controller cannot list them.")];
  }
  if (dependencies.total === 0) return [title, note("None held.")];
  const targets = dependencies.rows;
  const holders = holdersOf(targets);
  return [
    title,
    html(
      "div",
      { class: "graph" },
      html("h3", {}, "Node"),
      html("h3", { class: "needs" }, "Needs"),
      html("ul", { class: "holders" }, ...holders.map((holder) => holderBox(holder, targets))),
      arrows(holders, targets),
      html("ul", { class: "targets" }, ...targets.map(targetBox)),
    ),
    pager(dependencies, "dependenciesPage", query),
  ];
}
