// Which nodes a page is about.
import type { HealthRecord } from "../../../shared/api/health.ts";
import type { FleetState } from "../model/fleet_state.ts";
import type { Query } from "../page/query.ts";
import type { View } from "../page/view.ts";
import { shown } from "./rows.ts";

const MAX_CHOICES = 30;

export function versionOf(
  { version, release }: Pick<HealthRecord<"application">, "version" | "release">,
): string {
  return shown(version || release);
}

export function scopeOf(
  { health }: FleetState,
  { node, group, version }: Query,
): (name: string) => boolean {
  const hasVersion = (name: string): boolean => {
    const report = health.reportOf(name);
    return report !== undefined &&
      (report.system.version === version ||
        report.applications.some((it) => `${shown(it.app)} ${versionOf(it)}` === version));
  };
  return (name) =>
    (node === "" || name === node) &&
    (group === "" || !!health.picture?.groupsByNode.get(name)?.includes(group)) &&
    (version === "" || hasVersion(name));
}

export function filters({ health: { picture } }: FleetState): View["filters"] {
  const choices = (all: string[]): string[] =>
    [...new Set(all)].sort().slice(0, MAX_CHOICES).map(shown);
  return {
    groups: choices([...picture?.groupsByNode.values() ?? []].flat()),
    versions: choices(picture?.nodes.flatMap(({ report }) => report?.system.version || []) ?? []),
  };
}
