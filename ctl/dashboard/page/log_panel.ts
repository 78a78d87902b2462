import { type Child, html } from "./dom.ts";
import { choices, heading, note, quiet } from "./parts.ts";
import { PRIORITIES, type Query } from "./query.ts";
import type { LogFeed } from "./unit_feeds.ts";

function toneOf(priority: number): string {
  return priority <= 3 ? "failed" : priority === 4 ? "changing" : "";
}

/** A box that stays scrolled to its end, unless the reader has scrolled up. */
export function logRows(rows: LogFeed["rows"], label: string): Child {
  const items = rows.map(({ id, time, priority, source, message }) =>
    html(
      "li",
      { "data-key": id, class: toneOf(priority) },
      quiet(html("time", { title: new Date(time).toLocaleString() }, timeOf(time)), ` ${source} `),
      html("span", { class: "message" }, message),
    )
  );
  return html(
    "div",
    { class: "log", role: "log", "aria-label": label, tabindex: 0 },
    html("ul", {}, ...items),
  );
}

const TIME_FORMAT = new Intl.DateTimeFormat(undefined, {
  month: "short",
  day: "numeric",
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
  hourCycle: "h23",
});

function timeOf(time: number): string {
  // A node may claim any time at all.
  return Number.isNaN(new Date(time).getTime()) ? "" : TIME_FORMAT.format(time);
}

export function logPanel({ rows, problem }: LogFeed, query: Query): Child[] {
  const filter = choices(
    "Filter by priority",
    PRIORITIES.map((priority) => ({
      to: { ...query, priority },
      isCurrent: priority === query.priority,
      label: [priority === "err" ? "error" : priority || "all"],
    })),
  );
  return [
    html("header", {}, heading("Log"), filter),
    problem !== undefined &&
    note(html("span", { class: "alarm" }, "Not live. "), `${problem}. Trying again.`),
    rows.length > 0
      ? logRows(rows, `Log of ${query.unit}`)
      : problem === undefined && note("No entries so far."),
  ];
}
