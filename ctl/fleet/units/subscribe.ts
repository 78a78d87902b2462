import type { UnitEvent, UnitMonitor } from "../../../shared/api/client/monitor.ts";
import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { WILDCARD } from "../../../shared/api/names.ts";
import { isGlob } from "../../../shared/text/glob.ts";
import { printToStderr } from "../../terminal/output.ts";
import type { SubcommandContext } from "../context.ts";
import { expandGlobs, ownName, unitMatcher } from "./unit_names.ts";

/** The units that a node has under other names than these: behind an alias, or matching a glob. */
async function otherNames(node: NodeClient, names: string[]): Promise<string[]> {
  const behindAliases = names.filter((name) => !isGlob(name)).map(async (name) => {
    // Asking a unit for its name would load it, and the monitor would report that.
    const state = await node.api.GetUnitFileState(name).catch(() => "");
    return state === "alias" ? [await ownName(node, name)] : [];
  });
  const matching = expandGlobs(node, names.filter(isGlob), () => {});
  return (await Promise.all([matching, ...behindAliases])).flat();
}

/**
 * Subscribes to units by their names, aliases and globs. The controller knows only a unit's own
 * name and the wildcard, so this returns the test for the events that were asked for.
 * @param nodes Names, or the wildcard.
 */
export async function subscribe(
  { client, describeFailure, remark }: SubcommandContext,
  monitor: UnitMonitor,
  nodes: readonly string[],
  names: readonly string[],
): Promise<(event: UnitEvent) => boolean> {
  const known = [...new Set(names.map((name) => isGlob(name) ? WILDCARD : name))];
  await Promise.all(nodes.map((node) => monitor.api.SubscribeList(node, known)));

  const unresolved = names.filter((name) => name !== WILDCARD);
  const chosen = new Set(nodes);
  const others = new Map<string, Set<string>>();
  await Promise.all((await client.listNodes()).map(async ({ name, status }) => {
    if (!chosen.has(name) && !chosen.has(WILDCARD)) return;
    if (status !== "online") {
      return remark(`Node '${name}' is offline: its events begin when it returns`);
    }
    try {
      const units = await otherNames(client.node(name), unresolved);
      others.set(name, new Set(units));
      if (units.length > 0) await monitor.api.SubscribeList(name, units);
    } catch (error) {
      printToStderr(describeFailure(error, name));
    }
  }));

  const isNamed = unitMatcher(names);
  return ({ node, unit }) => isNamed(unit) || (others.get(node)?.has(unit) ?? false);
}
