// The facts of a node or a unit, and the cause of a unit's trouble.
import { type Child, html } from "./dom.ts";
import { logRows } from "./log_panel.ts";
import { heading, loginNote, moment, note, quiet, type Scene, unitLink } from "./parts.ts";
import type { CauseReport, FactRow, UnitReport } from "./view.ts";

function factList(facts: readonly FactRow[], now: number): Child {
  const items = facts.map(({ label, lines: [first, ...others], since, at }) =>
    html(
      "div",
      { "data-key": label },
      html("dt", {}, label),
      html(
        "dd",
        {},
        html(
          "div",
          {},
          at === 0 ? first : new Date(at).toLocaleString(),
          since !== 0 && quiet(` since ${new Date(since).toLocaleString()}, `, moment(since, now)),
        ),
        ...others.map((line) => html("div", {}, line)),
      ),
    )
  );
  return html("dl", { class: "details" }, ...items);
}

function causeBox({ chain, reason, log }: CauseReport): Child {
  const cause = chain[chain.length - 1];
  const steps = chain.slice(0, -1).flatMap((step) => [unitLink(step), " → "]);
  return html(
    "div",
    { class: "cause" },
    html("p", {}, html("b", {}, "First cause: "), unitLink(cause), ` on ${cause.node} ${reason}`),
    steps.length > 0 && html("p", { class: "quiet" }, "Needed through ", ...steps, cause.unit),
    log.problem !== undefined &&
      html("p", { class: "quiet" }, `Its log cannot be read: ${log.problem}`),
    log.rows.length > 0 &&
      logRows(log.rows.map((row, id) => ({ ...row, id })), `Log of ${cause.unit}`),
  );
}

function unitDetails(report: UnitReport | undefined, now: number): Child[] {
  if (report === undefined) return [note("Asking the node…")];
  if ("problem" in report) return [note(report.problem)];
  return [
    note(report.description),
    report.cause !== undefined && causeBox(report.cause),
    factList(report.facts, now),
  ];
}

export function detailsPanel(scene: Scene, report: UnitReport | undefined): Child[] {
  const { node, facts, query, isLoggedIn, now } = scene;
  if (node === null || (query.unit === "" && !node.online)) return [];
  const title = heading("Details");
  if (!isLoggedIn) return [title, loginNote()];
  if (query.unit !== "") return [title, ...unitDetails(report, now)];
  return [title, facts === null ? note("Asking the node…") : factList(facts, now)];
}
