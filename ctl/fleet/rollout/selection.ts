import { NotRunningError } from "../../../shared/api/client/errors.ts";
import { ErrorName, hasErrorName } from "../../../shared/dbus/errors.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { globMatcher, isGlob } from "../../../shared/text/glob.ts";
import { nearest } from "../../../shared/text/nearest.ts";
import { splitList } from "../../cli/options.ts";
import type { CommandContext } from "../context.ts";

/** The nodes that an operand stands for. */
export interface Selection {
  readonly names: readonly string[];
  /** The operand was a list or a glob, so output names its node, even if only one matched. */
  readonly several: boolean;
}

function matchItem(item: string, known: readonly string[]): string[] {
  if (known.includes(item)) return [item];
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
 * The nodes that a list of names and globs selects: in the order of the list, then of `known`.
 * @throws {UserError} If any item matches nothing.
 */
export function matchNodes(operand: string, known: readonly string[]): string[] {
  const items = splitList(operand).map((item) => item.trim());
  if (items.length === 0) throw new UserError("No node given: name one, or '*' for all");
  return [...new Set(items.flatMap((item) => matchItem(item, known)))];
}

async function isNode({ client }: CommandContext, name: string): Promise<boolean> {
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
export async function selectNodes(context: CommandContext, operand: string): Promise<Selection> {
  const several = !context.literalNames && (operand.includes(",") || isGlob(operand));
  if (context.literalNames || (!several && await isNode(context, operand))) {
    return { names: [operand], several };
  }
  const known = (await context.client.listNodes()).map(({ name }) => name);
  return { names: matchNodes(operand, known), several };
}

/** A test for the nodes of an optional operand. Without the operand, all pass. */
export async function nodeFilter(
  context: CommandContext,
  operand: string | undefined,
): Promise<(node: string) => boolean> {
  if (operand === undefined) return () => true;
  const names = new Set((await selectNodes(context, operand)).names);
  return (node) => names.has(node);
}

/** For a command that goes to the whole fleet, and so passes over the nodes that are offline. */
export function remarkOnOffline({ remark }: CommandContext): (nodes: string[]) => void {
  return (nodes) => remark(`Offline, and so not asked: ${nodes.join(",")}`);
}
