import type { Node } from "../cluster/mod.ts";

/** The audit's entries that have these fields, oldest first. */
export async function auditEntries(node: Node, ...matches: string[]) {
  const text = await node.mustRun(
    [
      "sh",
      "-c",
      'journalctl --sync; exec journalctl -qo json BLUECHI_AUDIT=1 "$@"',
      "sh",
      ...matches,
    ],
  );
  return text.split("\n").filter(Boolean).map((line) => JSON.parse(line));
}

/** Every field of every entry, as one text. */
export function wholeJournal(node: Node): Promise<string> {
  return node.mustRun("journalctl --sync; journalctl --all -qo export");
}

/** The units of commands that run on a node. */
export function runningCommands(node: Node): Promise<string> {
  return node.systemctl("list-units", "--no-legend", "--plain", "bluechi-run-*");
}
