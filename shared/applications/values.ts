import { isDeepStrictEqual } from "node:util";
import { ManifestFile } from "./manifest.ts";
import type { Scope } from "./templates.ts";

export interface TargetNode {
  readonly name: string;
  readonly groups: readonly string[];
  /** In systemd's words, such as `x86-64`. */
  readonly architecture: string;
}

/** Without dates, which would be printed in this machine's time zone. */
function plain(value: unknown): unknown {
  if (value instanceof Date) return value.toISOString();
  if (Array.isArray(value)) return value.map(plain);
  if (typeof value !== "object" || value === null) return value;
  return Object.assign(
    Object.create(null),
    Object.fromEntries(Object.entries(value).map(([key, it]) => [key, plain(it)])),
  );
}

/** The variables for one node. @throws {UserError} If two of its groups disagree on one. */
export function valuesFor(file: ManifestFile, node: TargetNode): Scope {
  const { values = {}, groups = {}, nodes = {} } = file.manifest;
  const tableOf = (tables: typeof groups, name: string): Scope =>
    Object.hasOwn(tables, name) ? tables[name] : {};
  const own = tableOf(nodes, node.name);
  const fromGroups = new Map<string, [value: unknown, group: string]>();
  for (const group of node.groups) {
    for (const [key, value] of Object.entries(tableOf(groups, group))) {
      const [other, otherGroup] = fromGroups.get(key) ?? [value];
      if (!isDeepStrictEqual(plain(other), plain(value)) && !Object.hasOwn(own, key)) {
        throw file.error(
          ["groups", group, key],
          `the groups ${otherGroup} and ${group} set '${key}' differently, and ${node.name} is in both: set it in [nodes.${node.name}]`,
        );
      }
      fromGroups.set(key, [value, group]);
    }
  }
  const merged = {
    ...values,
    ...Object.fromEntries([...fromGroups].map(([key, [it]]) => [key, it])),
    ...own,
  };
  return { ...plain(merged) as Scope, node: { ...node, groups: [...node.groups].sort() } };
}
