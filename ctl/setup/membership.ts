// What the subcommands that change the list of nodes share.
import { updateStandbys } from "../../shared/authority/standbys.ts";
import { CONTROLLER } from "../../shared/config/controller.ts";
import { loadConfig } from "../../shared/config/files.ts";
import { printable } from "../../shared/text/printable.ts";
import { printToStderr } from "../terminal/output.ts";

export function remark(text: string): void {
  printToStderr(`bluechi: ${printable(text)}`);
}

/** The groups of each allowed node, as the controller's files have them. @throws {UserError} */
export function groupsByNode(): Map<string, readonly string[]> {
  return new Map(loadConfig(CONTROLLER).config.nodes.map(({ name, groups }) => [name, groups]));
}

/** A line for each node of `before` whose groups are no longer the same. */
export function describeGroupChanges(before: ReadonlyMap<string, readonly string[]>): string[] {
  const after = groupsByNode();
  return [...before].flatMap(([name, old]) => {
    const now = after.get(name) ?? [];
    const [joined, left] = [
      now.filter((it) => !old.includes(it)),
      old.filter((it) => !now.includes(it)),
    ];
    const parts = [
      ...left.length > 0 ? [`has left @${left.join(", @")}`] : [],
      ...joined.length > 0 ? [`has joined @${joined.join(", @")}`] : [],
    ];
    return parts.length > 0 ? [`${name} ${parts.join(", and ")}`] : [];
  });
}

/** @param what As in "the eviction". @returns The exit code, which is 1 unless every standby knows. */
export async function tellStandbys(what: string): Promise<number> {
  const failures = [...await updateStandbys()].filter(([, why]) => why !== undefined);
  for (const [name, why] of failures) {
    remark(
      `The standby ${name} does not know of ${what} yet (${why}). It is updated when its agent is next online`,
    );
  }
  return failures.length > 0 ? 1 : 0;
}
