// Cross-node dependencies as a picture: an arrow from each unit to every one that it needs.
import { type Child, html, svg } from "./dom.ts";
import { plural } from "./format.ts";
import { heading, href, note, pager, quiet, type Scene, status } from "./parts.ts";
import type { Holder, Needed } from "./view.ts";

/** A box on the left. Its node is empty if it stands for the holders left out. */
interface HolderBox extends Holder {
  readonly label: string;
  /** The positions of the units that it needs. */
  readonly needs: number[];
}

/** In the order first met, which keeps most arrows from crossing. */
function holdersOf(targets: readonly Needed[]): HolderBox[] {
  const found = new Map<string | number, HolderBox>();
  targets.forEach(({ holders, others }, position) => {
    for (const holder of holders) {
      const key = `${holder.node} ${holder.units} ${holder.hasFailed}`;
      if (!found.has(key)) {
        found.set(key, { ...holder, label: holder.units.join(", ") || holder.node, needs: [] });
      }
      found.get(key)?.needs.push(position);
    }
    if (others === 0) return;
    const rest = { node: "", units: [], online: true, hasFailed: false };
    found.set(position, { ...rest, label: plural(others, "other"), needs: [position] });
  });
  return [...found.values()];
}

/** Both columns share their height equally among their boxes, so no box has to be measured. */
function arrows(holders: HolderBox[], targets: readonly Needed[]): Child {
  const middle = (position: number, boxes: number): number => 100 * (position + 0.5) / boxes;
  const paths = holders.flatMap(({ online, hasFailed, needs }, position) =>
    needs.map((target) => {
      const from = middle(position, holders.length);
      const to = middle(target, targets.length);
      const d = `M0 ${from}C45 ${from} 45 ${to} 90 ${to}H100`;
      return svg("path", {
        d,
        class: hasFailed ? "failed" : online ? targets[target].group : "offline",
      });
    })
  );
  const frame = { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": "true" };
  return html("div", { class: "arrows" }, svg("svg", frame, ...paths));
}

function holderBox(holder: HolderBox, targets: readonly Needed[]): Child {
  const { node, units: [unit = ""], label, online, hasFailed, needs } = holder;
  const needed = needs.map((target) => `${targets[target].unit} on ${targets[target].node}`);
  const title = `${label}${unit && ` on ${node}`}${online ? "" : " (offline)"}: needs ${
    needed.join(", ")
  }`;
  const box = { class: "box", title, "aria-label": title };
  const mark = status(hasFailed ? "failed" : online ? "active" : "offline", label);
  return html(
    "li",
    { "data-key": `${node} ${label}` },
    node === ""
      ? html("span", box, quiet(label))
      : html("a", { ...box, href: href({ node, unit }) }, mark, unit !== "" && quiet(node)),
  );
}

function causeMark({ node, unit, cause }: Needed): Child {
  if (cause === null) return false;
  const isItself = cause.node === node && cause.unit === unit;
  const where = cause.isRefusal ? "the controller refuses it" : `${cause.unit} on ${cause.node}`;
  return html("span", { class: "first-cause" }, isItself ? "first cause" : `first cause: ${where}`);
}

function targetBox(needed: Needed): Child {
  const { node, unit, state, group, cause } = needed;
  const link = {
    class: "box",
    href: href(cause ? { node: cause.node, unit: cause.unit } : { node, unit }),
    title: `${unit} on ${node}`,
  };
  return html(
    "li",
    { "data-key": `${node} ${unit}`, class: group },
    html("a", link, status(group, unit), quiet(`${node} · ${state}`), causeMark(needed)),
  );
}

export function dependenciesPanel({ dependencies, query }: Scene): Child[] {
  const title = heading("Cross-node dependencies", dependencies?.total);
  if (dependencies === null) {
    return [title, note("Dependencies are not available: this controller cannot list them.")];
  }
  if (dependencies.total === 0) return [];
  const targets = dependencies.rows;
  const holders = holdersOf(targets);
  return [
    title,
    html(
      "div",
      { class: "graph" },
      html("h3", {}, "Unit"),
      html("h3", { class: "needs" }, "Needs"),
      html("ul", { class: "holders" }, ...holders.map((holder) => holderBox(holder, targets))),
      arrows(holders, targets),
      html("ul", { class: "targets" }, ...targets.map(targetBox)),
    ),
    pager(dependencies, "dependenciesPage", query),
  ];
}
