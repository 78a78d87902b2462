import type { Client } from "../../../shared/api/client/client.ts";
import { NotRunningError } from "../../../shared/api/client/errors.ts";
import type { NodeInfo } from "../../../shared/api/client/records.ts";
import { ErrorName, hasErrorName } from "../../../shared/dbus/errors.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { globMatcher, isGlob } from "../../../shared/text/glob.ts";
import { nearest } from "../../../shared/text/nearest.ts";
import { splitList } from "../../cli/options.ts";
import type { SubcommandContext } from "../context.ts";

/** The nodes that an operand stands for. */
export interface Selection {
  readonly names: readonly string[];
  /** The operand was not just a name, so output names its node, even if only one matched. */
  readonly several: boolean;
}

/** Each group with its nodes. */
export type Groups = ReadonlyMap<string, readonly string[]>;

function matchGroup(group: string, groups: Groups): readonly string[] {
  const members = groups.get(group);
  if (members !== undefined) return members;
  const guess = nearest(group, [...groups.keys()]);
  const advice = guess ? `did you mean '@${guess}'?` : "no [node NAME] section has it in Groups=";
  throw new UserError(`Unknown group '@${group}': ${advice}`);
}

function matchItem(item: string, known: readonly string[], groups: Groups): readonly string[] {
  if (known.includes(item)) return [item];
  if (item.startsWith("@")) return matchGroup(item.slice(1), groups);
  if (!isGlob(item)) {
    const guess = nearest(item, known);
    const advice = guess ? `did you mean '${guess}'?` : "'bluechi ctl status' lists the nodes";
    throw new UserError(`Unknown node '${item}': ${advice}`);
  }
  const matches = known.filter(globMatcher(item, { classes: true }));
  if (matches.length > 0) return matches;
  throw new UserError(`No node matches '${item}': 'bluechi ctl status' lists the nodes`);
}

/**
 * The nodes that a list of names, globs and groups selects: in the order of the list, then of
 * `known`. An item after `!` is left out wherever it stands, and a list of only those starts from
 * all nodes.
 * @throws {UserError} If any item matches nothing, or if no node is left.
 */
export function matchNodes(
  operand: string,
  known: readonly string[],
  groups: Groups = new Map(),
): string[] {
  const items = splitList(operand).map((item) => item.trim());
  if (items.length === 0) throw new UserError("No node given: name one, or '*' for all");

  const { taken, leftOut = [] } = Object.groupBy(
    items,
    (item) => item.startsWith("!") && !known.includes(item) ? "leftOut" : "taken",
  );
  // In "$NODES,!db1", an empty variable must not come to mean all nodes.
  if (taken === undefined && operand.split(",").includes("")) {
    throw new UserError(`No node given in '${operand}': name one, or '*' for all`);
  }
  const names = new Set(taken?.flatMap((item) => matchItem(item, known, groups)) ?? known);
  for (const item of leftOut) {
    for (const name of matchItem(item.slice(1), known, groups)) names.delete(name);
  }
  if (names.size > 0) return [...names];
  throw new UserError(`'${operand}' excludes every node`);
}

/** The groups, if the operand has need of them. */
export async function groupsFor(
  client: Client,
  operand: string,
  known: readonly string[],
): Promise<Groups> {
  const isGroup = (item: string): boolean => /^!?@/.test(item) && !known.includes(item);
  return splitList(operand).some((item) => isGroup(item.trim()))
    ? await client.listGroups()
    : new Map();
}

/**
 * Picks among all nodes by an optional operand, and by `--online`.
 * @throws {UserError} As `matchNodes` does, and if `--online` leaves none.
 */
export async function chooseNodes<Node extends Pick<NodeInfo, "name" | "status">>(
  context: SubcommandContext,
  operand: string | undefined,
  all: readonly Node[],
): Promise<readonly Node[]> {
  const byName = new Map(all.map((node) => [node.name, node]));
  const known = [...byName.keys()];
  const chosen = operand === undefined
    ? all
    : matchNodes(operand, known, await groupsFor(context.client, operand, known))
      .flatMap((name) => byName.get(name) ?? []);
  if (!context.options.has("online")) return chosen;

  const { online, offline } = Object.groupBy(chosen, ({ status }) => status);
  if (offline) remarkOnOffline(context)(offline.map(({ name }) => name));
  if (online) return online;
  throw new UserError("None of the nodes is online");
}

async function isNode({ client }: SubcommandContext, name: string): Promise<boolean> {
  try {
    await client.controller.GetNode(name);
    return true;
  } catch (error) {
    if (error instanceof NotRunningError) throw error;
    if (hasErrorName(error, ErrorName.ServiceUnknown)) return false;
    throw error;
  }
}

/** Resolves an operand, before anything is changed. @throws {UserError} As `matchNodes` does. */
export async function selectNodes(context: SubcommandContext, operand: string): Promise<Selection> {
  const isPlain = !operand.includes(",") && !isGlob(operand);
  const isOneNode = context.literalNames || (isPlain && await isNode(context, operand));
  if (isOneNode && !context.options.has("online")) return { names: [operand], several: false };

  const nodes = await chooseNodes(context, operand, await context.client.listNodes());
  const isName = isOneNode || (isPlain && nodes[0].name === operand.trim());
  return { names: nodes.map(({ name }) => name), several: !isName };
}

/** A test for the nodes of an optional operand. Without the operand, it is for all. */
export async function nodeFilter(
  context: SubcommandContext,
  operand: string | undefined,
): Promise<(node: string) => boolean> {
  if (operand === undefined && !context.options.has("online")) return () => true;
  const names = new Set((await selectNodes(context, operand ?? "*")).names);
  return (node) => names.has(node);
}

/** For a command that goes to the whole fleet, and so passes over the nodes that are offline. */
export function remarkOnOffline({ remark }: SubcommandContext): (nodes: string[]) => void {
  return (nodes) => remark(`Offline, and so not asked: ${nodes.join(",")}`);
}
