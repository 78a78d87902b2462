// What a page asks to see. The same text is its address after "#" and its request after "?".
import { UNIT_GROUPS, type UnitGroup } from "./view.ts";

const PAGE_KEYS = [
  "nodesPage",
  "unitsPage",
  "jobsPage",
  "dependenciesPage",
  "problemsPage",
  "applicationsPage",
  "rollsPage",
] as const;
export const PRIORITIES = ["", "info", "notice", "warning", "err"] as const;

export type PageKey = typeof PAGE_KEYS[number];

export interface Query extends Readonly<Record<PageKey, number>> {
  /** Empty for the overview. */
  readonly node: string;
  /** Empty unless the page is a unit's. */
  readonly unit: string;
  readonly search: string;
  /** Only the nodes of this group. */
  readonly group: string;
  /** Only the nodes with this version of bluechi, or of an application, as in `shop 1.2`. */
  readonly version: string;
  /** Only units of this type. */
  readonly type: string;
  /** Only log entries of this priority and worse. */
  readonly priority: typeof PRIORITIES[number];
  readonly state: UnitGroup | "";
}

const MAX_SEARCH_LENGTH = 200;

/** Reads a query. What is missing or makes no sense gets its default. */
export function parseQuery(text: string): Query {
  const fields = new URLSearchParams(text);
  const page = (key: PageKey): number => Math.max(1, parseInt(fields.get(key) ?? "") || 1);
  return {
    node: fields.get("node") ?? "",
    unit: fields.get("unit") ?? "",
    group: fields.get("group") ?? "",
    version: fields.get("version") ?? "",
    type: fields.get("type") ?? "",
    priority: PRIORITIES.find((priority) => priority === fields.get("priority")) ?? "",
    search: (fields.get("search") ?? "").slice(0, MAX_SEARCH_LENGTH),
    state: UNIT_GROUPS.find((group) => group === fields.get("state")) ?? "",
    ...Object.fromEntries(PAGE_KEYS.map((key) => [key, page(key)])) as Record<PageKey, number>,
  };
}

/** Writes a query, leaving out the defaults. */
export function formatQuery(query: Partial<Query>): string {
  const fields = Object.entries(query).filter(([, value]) => value !== "" && value !== 1);
  return new URLSearchParams(fields.map(([key, value]) => [key, String(value)])).toString();
}
