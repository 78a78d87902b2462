// Which nodes a held release is still meant for.

import { globMatcher, isGlob } from "../../shared/text/glob.ts";

export interface Member {
  readonly name: string;
  readonly groups: readonly string[];
}

export interface HeldRelease {
  readonly version: 1;
  readonly roll: string;
  readonly time: string;
  readonly by: string;
  readonly app: string;
  /** The application's version. */
  readonly label: string;
  readonly release: string;
  /** The operand that selected its nodes. It also selects those that come later. */
  readonly selection: string;
  /** The operands of later rolls, whose nodes it is no longer for. */
  withdrawn: string[];
  /** The nodes that were last seen with it, or with a later one. */
  done: string[];
  /** The nodes that cannot take it, each with the cause. They do not stop the others. */
  refused: [node: string, cause: string][];
  /** It has stopped. `node` is empty if another release of the application has failed. */
  failure?: { node: string; cause: string };
}

function itemsOf(operand: string): string[] {
  return operand.split(",").map((item) => item.trim()).filter((item) => item !== "");
}

/** Reads an operand as `ctl` does, but for one node. An item that matches none is no error here. */
export function selects(operand: string, { name, groups }: Member): boolean {
  const matches = (item: string): boolean =>
    item === name ||
    (item.startsWith("@")
      ? groups.includes(item.slice(1))
      : globMatcher(item, { classes: true })(name));
  const { taken, leftOut = [] } = Object.groupBy(
    itemsOf(operand),
    (item) => item.startsWith("!") && item !== name ? "leftOut" : "taken",
  );
  return (taken?.some(matches) ?? true) && !leftOut.some((item) => matches(item.slice(1)));
}

export function covers({ selection, withdrawn }: HeldRelease, member: Member): boolean {
  return selects(selection, member) && !withdrawn.some((operand) => selects(operand, member));
}

/** Whether it has nothing left to do, now or for a node that comes later. */
export function isSpent(hold: HeldRelease, members: readonly Member[]): boolean {
  const covered = members.filter((member) => covers(hold, member));
  // A node that joins later must not get what all the others have left behind.
  if (hold.withdrawn.includes(hold.selection)) return true;
  if (covered.length === 0 && members.some((member) => selects(hold.selection, member))) {
    return true;
  }
  const isClosed = itemsOf(hold.selection).every((item) => !isGlob(item) && !/^[@!]/.test(item));
  return isClosed && covered.every(({ name }) => hold.done.includes(name));
}

/** Each node that lacks it, with a state and a cause. */
export function lacking(hold: HeldRelease, members: readonly Member[]): [string, string, string][] {
  const [done, refused, { failure }] = [new Set(hold.done), new Map(hold.refused), hold];
  return members.filter((it) => covers(hold, it) && !done.has(it.name)).map(({ name }) => {
    if (failure) {
      return [name, failure.node === name ? "catch-up-failed" : "blocked", failure.cause];
    }
    return [name, refused.has(name) ? "refused" : "waiting", refused.get(name) ?? ""];
  });
}
