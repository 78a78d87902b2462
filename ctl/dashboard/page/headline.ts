// The top of the page: the fleet, or one node, in a few figures.
import { type Child, html } from "./dom.ts";
import { count, plural } from "./format.ts";
import { moment, nodeLink, quiet, type Scene, status } from "./parts.ts";
import type { NodeRow, Summary } from "./view.ts";

function figure(label: string, ...value: Child[]): HTMLElement {
  return html("div", {}, html("dt", {}, label), html("dd", {}, ...value));
}

function alarming(value: number): Child {
  return html("span", { class: value > 0 && "alarm" }, count(value));
}

/** What is wrong with the fleet, in a few words; empty if nothing is. */
export function troubles({ nodes, online, failed, contested, problems }: Summary): string {
  if (problems) return plural(problems, "problem");
  return [
    contested > 0 && `${plural(contested, "name")} contested`,
    failed > 0 && `${plural(failed, "unit")} failed`,
    online < nodes && `${plural(nodes - online, "node")} offline`,
  ].filter(Boolean).join(", ");
}

function verdict({ summary, link, stale }: Scene): Child {
  if (stale || link.state !== "connected") return status("inactive", "State unknown");
  if (troubles(summary)) return status("failed", troubles(summary));
  if (summary.nodes === 0) return status("inactive", "No nodes are configured");
  if (summary.unread > 0) return status("changing", `Reading ${plural(summary.unread, "node")}`);
  if (summary.problems === null) return status("changing", "Asking the nodes");
  return status("active", "No problems");
}

function fleetHeadline(scene: Scene): Child[] {
  const { nodes, online, units, failed, jobs } = scene.summary;
  return [
    html("div", {}, html("h1", {}, "Fleet"), verdict(scene)),
    nodes > 0 && html(
      "dl",
      { class: "figures" },
      figure("Nodes online", count(online), quiet(` / ${count(nodes)}`)),
      figure("Units", count(units)),
      figure("Failed", alarming(failed)),
      figure("Jobs", count(jobs)),
    ),
  ];
}

export function nodeStatus({ online, contest }: NodeRow): HTMLElement {
  if (contest) return status("failed", "contested");
  return online ? status("active", "online") : status("offline", "offline");
}

function unitHeadline({ query: { node, unit }, node: row }: Scene): Child[] {
  const path = [html("a", { href: "#" }, "Fleet"), ...node ? [nodeLink(node)] : []];
  const title = html("h1", {}, ...path.flatMap((part) => [part, quiet(" / ")]), unit);
  return [
    html("div", {}, title, row?.online === false && status("offline", "The node is offline")),
  ];
}

export function headline(scene: Scene): Child[] {
  const { query, node, now } = scene;
  if (query.unit !== "") return unitHeadline(scene);
  if (query.node === "") return fleetHeadline(scene);
  const title = html("h1", {}, html("a", { href: "#" }, "Fleet"), quiet(" / "), query.node);
  return [
    html(
      "div",
      {},
      title,
      node !== null && nodeStatus(node),
      !!node?.contest && html("p", { class: "alarm" }, node.contest),
    ),
    node !== null && html(
      "dl",
      { class: "figures facts" },
      figure("Address", node.address || "–"),
      figure("Last seen", moment(node.lastSeen, now, "never")),
    ),
  ];
}
