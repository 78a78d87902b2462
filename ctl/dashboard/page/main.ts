// The page's entry point: the address says what to show, and the server pushes it.
import { applicationsPanel, rollsPanel } from "./applications_panel.ts";
import { bindCopyButtons, commandsPanel } from "./commands_panel.ts";
import { drawConnection } from "./connection.ts";
import { dependenciesPanel } from "./dependencies_panel.ts";
import { detailsPanel } from "./details_panel.ts";
import { byId, patch } from "./dom.ts";
import { Feed } from "./feed.ts";
import { headline, troubles } from "./headline.ts";
import { jobsPanel } from "./jobs_panel.ts";
import { bindKeys } from "./keyboard.ts";
import { logPanel } from "./log_panel.ts";
import { filterBar, nodesPanel } from "./nodes_panel.ts";
import { href, type Scene } from "./parts.ts";
import { problemsPanel } from "./problems_panel.ts";
import { formatQuery, parseQuery, type Query } from "./query.ts";
import { LogFeed, ReportFeed } from "./unit_feeds.ts";
import { unitsPanel } from "./units_panel.ts";
import { usagePanel } from "./usage_panel.ts";

const search = byId<HTMLInputElement>("search");
const feed = new Feed(draw);
const report = new ReportFeed(draw);
const log = new LogFeed(drawLog);
let shown = wanted();

function wanted(): Query {
  return parseQuery(location.hash.slice(1));
}

function draw(): void {
  const stale = drawConnection(feed);
  if (!feed.latest) return;
  const { view, query } = feed.latest;
  const scene: Scene = { ...view, query: parseQuery(query), now: feed.now, stale };
  const { node, unit } = scene.query;
  followUnit(scene);
  const news = stale ? "Not live" : troubles(scene.summary);
  document.title = [unit, node, news, "bluechi"].filter(Boolean).join(" · ");
  search.placeholder = node && !unit ? `Search units on ${node}` : "Search nodes and units";

  const known = scene.link.state === "connected" || scene.summary.nodes > 0;
  byId("panels").hidden = !known;
  patch(byId("headline"), ...headline(scene));
  patch(byId("filters"), ...node || unit ? [] : filterBar(scene));
  patch(byId("problems"), ...problemsPanel(scene));
  patch(byId("applications"), ...applicationsPanel(scene));
  patch(byId("rolls"), ...rollsPanel(scene));
  patch(
    byId("usage"),
    ...usagePanel(
      report.latest && "samples" in report.latest ? report.latest.samples : scene.samples,
      scene.memorySize,
    ),
  );
  patch(byId("details"), ...detailsPanel(scene, report.latest));
  patch(byId("commands"), ...commandsPanel(scene));
  patch(byId("units"), ...unitsPanel(scene));
  patch(byId("nodes"), ...(node || unit ? [] : nodesPanel(scene)));
  patch(byId("jobs"), ...jobsPanel(scene));
  patch(byId("dependencies"), ...dependenciesPanel(scene));
  reveal(scene.query);
}

/** The log has many rows, so it is drawn only when it changes. */
function drawLog(): void {
  patch(byId("log"), ...log.isOn ? logPanel(log, wanted()) : []);
}

function followUnit(
  { isLoggedIn, node: row, units, query: { node, unit, priority } }: Scene,
): void {
  const isOn = isLoggedIn && row !== null && unit !== "" && !document.hidden;
  const { active, sub } = units.rows.find((it) => it.node === node) ?? {};
  report.follow(isOn ? formatQuery({ node, unit }) : "", `${row?.online} ${active} ${sub}`);
  log.follow(isOn ? formatQuery({ node, unit, priority }) : "");
}

/** Brings what a followed link asked for into sight, as loading a new page would. */
function reveal(query: Query): void {
  if (query.node !== shown.node || query.unit !== shown.unit) {
    scrollTo(0, 0);
    if (document.activeElement !== search) byId("headline").focus({ preventScroll: true });
  }
  for (const id of ["units", "nodes"] as const) {
    const turned = query[`${id}Page`] !== shown[`${id}Page`];
    if (turned && byId(id).getBoundingClientRect().top < 0) byId(id).scrollIntoView();
  }
  shown = query;
}

function follow(): void {
  const query = wanted();
  if (search.value !== query.search) search.value = query.search;
  // A browser allows six connections to one server, so tabs out of sight give theirs up.
  if (document.hidden) feed.stop();
  else feed.follow(formatQuery(query));
}

search.addEventListener("input", () => {
  const { node, unit, state, type, group, version } = wanted();
  // A unit's page has nothing to search, so a search from there covers the fleet.
  if (unit !== "") history.pushState(null, "", href({ search: search.value }));
  else {history.replaceState(
      null,
      "",
      href({ node, state, type, group, version, search: search.value }),
    );}
  follow();
});
addEventListener("hashchange", follow);
document.addEventListener("visibilitychange", follow);
bindKeys(search);
bindCopyButtons(byId("commands"));
// Ages move on even when nothing happens.
setInterval(draw, 1000);
follow();
