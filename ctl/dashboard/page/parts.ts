// The pieces that several panels are made of.
import { type Child, html } from "./dom.ts";
import { age, count } from "./format.ts";
import { formatQuery, type PageKey, type Query } from "./query.ts";
import type { Paged, UnitGroup, UnitOnNode, View } from "./view.ts";

/** Everything that drawing depends on. `now` is by the server's clock. */
export interface Scene extends View {
  readonly query: Query;
  readonly now: number;
  /** Whether the controller or the server is lost. */
  readonly stale: boolean;
}

export function href(query: Partial<Query>): string {
  return `#${formatQuery(query)}`;
}

export function nodeLink(node: string): HTMLElement {
  return html("a", { href: href({ node }) }, node);
}

/** The first few of a list of nodes. */
export function nodeLinks(
  { nodes, nodeCount }: { nodes: readonly string[]; nodeCount: number },
): HTMLElement {
  const others = nodeCount - nodes.length;
  return html(
    "span",
    {},
    ...nodes.flatMap((node) => [", ", nodeLink(node)]).slice(1),
    others > 0 && quiet(` and ${count(others)} more`),
  );
}

export function unitLink({ node, unit }: UnitOnNode, label: Child = unit): HTMLElement {
  return html("a", { href: href({ node, unit }) }, label);
}

export interface Choice {
  readonly to: Query;
  readonly isCurrent: boolean;
  readonly label: Child[];
}

/** Links of which one is in force. */
export function choices(title: string, all: readonly Choice[]): HTMLElement {
  const links = all.map(({ to, isCurrent, label }) =>
    html("a", { href: href(to), "aria-current": String(isCurrent) }, ...label)
  );
  return html("nav", { class: "choices", "aria-label": title }, ...links);
}

export function loginNote(): HTMLElement {
  return note(
    "Details and logs need a login. Open the address that the dashboard printed at startup.",
  );
}

/** A state in words, after a mark whose shape and colour repeat it. */
export function status(tone: UnitGroup | "offline", ...label: Child[]): HTMLElement {
  return html("span", { class: `status ${tone}` }, ...label);
}

export function quiet(...text: Child[]): HTMLElement {
  return html("span", { class: "quiet" }, ...text);
}

export function moment(time: number, now: number, unknown = ""): Child {
  if (time === 0) return unknown;
  return html("time", { title: new Date(time).toLocaleString() }, age(now - time));
}

export function note(...text: Child[]): HTMLElement {
  return html("p", { class: "note" }, ...text);
}

export function heading(title: string, total?: number): HTMLElement {
  return html("h2", {}, title, !!total && html("span", { class: "tally" }, count(total)));
}

export interface Column<Row> {
  readonly title: string;
  /** Names the cells for the style sheet. */
  readonly kind: string;
  readonly cell: (row: Row) => Child;
}

export function table<Row>(
  columns: readonly Column<Row>[],
  rows: readonly Row[],
  keyOf: (row: Row) => string,
  sectionOf: (row: Row) => string = () => "",
): HTMLElement {
  const titles = columns.map(({ title, kind }) => html("th", { scope: "col", class: kind }, title));
  const line = (row: Row): Child =>
    html(
      "tr",
      { "data-key": keyOf(row), "data-row": "", tabindex: -1 },
      ...columns.map(({ kind, cell }) => html("td", { class: kind }, cell(row))),
    );
  const sections = [...Map.groupBy(rows, sectionOf)].map(([title, rows]) =>
    html(
      "tbody",
      { "data-key": title },
      title !== "" &&
        html(
          "tr",
          { class: "section" },
          html("th", { scope: "rowgroup", colspan: columns.length }, title),
        ),
      ...rows.map(line),
    )
  );
  return html("table", {}, html("thead", {}, html("tr", {}, ...titles)), ...sections);
}

/** Links to the neighbouring pages of a list that does not fit on one. */
export function pager({ page, size, total }: Paged<unknown>, key: PageKey, query: Query): Child {
  if (total <= size) return false;
  const pages = Math.ceil(total / size);
  const step = (label: string, to: number): HTMLElement => {
    const within = Math.min(Math.max(to, 1), pages);
    const link = {
      href: href({ ...query, [key]: within }),
      "aria-disabled": String(within !== to),
    };
    return html("a", link, label);
  };
  const range = `${count((page - 1) * size + 1)}–${count(Math.min(page * size, total))}`;
  return html(
    "div",
    { class: "pager" },
    quiet(`${range} of ${count(total)}`),
    step("Previous", page - 1),
    step("Next", page + 1),
  );
}
