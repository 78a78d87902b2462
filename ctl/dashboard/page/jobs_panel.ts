import { type Child, html } from "./dom.ts";
import { duration } from "./format.ts";
import { heading, moment, nodeLink, pager, quiet, type Scene, status } from "./parts.ts";
import type { JobRow, UnitGroup } from "./view.ts";

function toneOf({ state, ended }: JobRow): UnitGroup {
  if (ended === 0) return "changing";
  if (state === "done") return "active";
  return state === "canceled" || state === "skipped" ? "inactive" : "failed";
}

function timing({ began, ended }: JobRow, now: number): Child[] {
  if (ended !== 0) return [began !== 0 && `${duration(ended - began)} · `, moment(ended, now)];
  return [began !== 0 && now - began >= 1000 && `for ${duration(now - began)}`];
}

function jobList(kind: string, jobs: readonly JobRow[], now: number): Child {
  const items = jobs.map((job) =>
    html(
      "li",
      { "data-key": `${job.id} ${job.ended}`, "data-row": "", tabindex: -1 },
      html("span", { class: "name" }, job.unit),
      status(toneOf(job), job.state),
      quiet(job.type && `${job.type} `, "on ", nodeLink(job.node)),
      quiet(...timing(job, now)),
    )
  );
  return html("ul", { class: `jobs ${kind}`, "data-key": kind }, ...items);
}

export function jobsPanel({ jobs: { running, ended }, query, now }: Scene): Child[] {
  if (running.total + ended.length === 0) return [];
  return [
    heading("Jobs", running.total),
    running.total > 0 && jobList("running", running.rows, now),
    pager(running, "jobsPage", query),
    ended.length > 0 && html("h3", {}, "Recently ended"),
    ended.length > 0 && jobList("ended", ended, now),
  ];
}
