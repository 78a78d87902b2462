// What lies on the node to begin with, and the tree that is deployed over it.
import type { Dice } from "./dice.ts";
import { directory, type Entry, file, type Files, link } from "./entry.ts";
import type { Graph } from "./graph.ts";
import { unitFiles } from "./unit_files.ts";

export interface Trees {
  old: Files;
  /** What must arrive on the node. */
  deployed: Files;
  /** What is in the tree too, but must not arrive. */
  leftOut: Files;
}

/** Every deployment replaces this file. It is alone in its directory, and no service reads it. */
export const replacedFileOf = ({ id }: Graph): string => `/srv/${id}/main/main.conf`;

export function drawTrees(graph: Graph, dice: Dice): Trees {
  const [old, deployed] = [unitFiles(graph, "old"), unitFiles(graph, "new")];
  for (const [path, { content }] of deployed) {
    if (old.get(path)?.content === content && dice.chance(60)) deployed.delete(path);
  }
  old.set(replacedFileOf(graph), file(["old"]));
  deployed.set(replacedFileOf(graph), file(["new"], dice.pick([0o644, 0o640, 0o600])));

  const data = `/srv/${graph.id}/data`;
  const [before, after] = [() => file(["old"]), () => file(["new"])];
  const pairs: [name: string, old?: Entry, deployed?: Entry][] = [
    ["bystander", before()],
    ["with space", before(), after()],
    ["emptied", before(), file([])],
    ["mode-only", before(), file(["old"], 0o700)],
    ["tool", file(["old"], 0o755), file(["new"], 0o755)],
    ["current", link("one"), link("two")],
    ["link-to-file", link("bystander"), after()],
    ["link-to-directory", link("../conf"), after()],
    ["file-to-link", before(), link("bystander")],
    ["new-link", undefined, link("../main/main.conf")],
    ["new/deep/file", undefined, after()],
    ["private", undefined, directory(0o700)],
  ];
  const rare: typeof pairs = [
    ["masked", undefined, link("/dev/null")],
    ["spool", undefined, directory(0o1777)],
  ];
  for (const [name, was, becomes] of [...dice.some(pairs, 25), ...dice.some(rare, 5)]) {
    if (was) old.set(`${data}/${name}`, was);
    if (becomes) deployed.set(`${data}/${name}`, becomes);
  }

  for (const [path, entry] of old) {
    const odd = dice.chance(path === replacedFileOf(graph) ? 70 : 15);
    if (odd && entry.type === "file") entry.extras = drawAttributes(entry, dice);
  }
  if (dice.chance(30)) {
    // A file that is made here inherits an ACL, which the old files do not have.
    const extras = ["chown 1:1", "setfacl -d -m u:2:rw"];
    old.set(`/srv/${graph.id}/conf`, { ...directory(0o750), extras });
  }

  const leftOut: Files = new Map();
  if (dice.chance(5)) leftOut.set(`/opt/${graph.id}/.git/config`, after());
  return { old, deployed, leftOut };
}

/** The owner comes first, because chown clears capabilities and the set-ID bits. */
function drawAttributes({ mode }: Entry, dice: Dice): string[] {
  const modes = mode & 0o100 ? ["700", "555", "2755", "4750"] : ["600", "640", "444", "664"];
  return dice.some([
    `chown ${dice.pick(["1:1", "0:4", "4321:4321"])}`,
    `chmod ${dice.pick(modes)}`,
    "setfacl -m u:33:r,g:4:r",
    "setfattr -n user.origin -v 0x00ff0a",
    ...mode & 0o100 ? ["setcap cap_net_bind_service=ep"] : [],
  ], 50);
}
