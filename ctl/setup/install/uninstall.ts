import { join } from "node:path";
import {
  CODE_CACHE,
  CONFIG_DIRECTORIES,
  layout,
  MAIN_PROGRAM,
  RELEASES,
} from "../../../shared/installation/layout.ts";
import { OWN_RELEASE } from "../../../shared/installation/shipped.ts";
import { Tree } from "../../../shared/installation/tree.ts";
import { printable } from "../../../shared/text/printable.ts";
import { removePlugins, SYSTEM_ANSIBLE } from "./ansible_plugins.ts";
import { removeUnpackedCopies } from "./install.ts";
import { afterUninstalling, beforeUninstalling } from "./system.ts";

// Innermost first. One that holds a file of the user's stays.
const OWN_DIRECTORIES = [
  ...CONFIG_DIRECTORIES,
  "etc/bluechi",
  "usr/share/bluechi/config",
  "usr/share/bluechi/prometheus",
  "usr/share/bluechi",
  "usr/share/bluechi-agent/config",
  "usr/share/bluechi-agent",
  "usr/share/licenses/bluechi",
  SYSTEM_ANSIBLE,
  "usr/lib/systemd/system/sysinit.target.d",
];

export async function uninstall(root: string | undefined): Promise<void> {
  const tree = new Tree(root);
  // BlueChi 1.2.2 has most of the same paths, and its files are not ours to remove.
  if (!tree.has(MAIN_PROGRAM)) {
    console.log(`Nothing to remove: there is no ${printable(join(tree.root, MAIN_PROGRAM))}.`);
    return;
  }
  const { entries } = layout(OWN_RELEASE);
  await beforeUninstalling(tree);
  removePlugins(tree, SYSTEM_ANSIBLE);
  for (const { path } of entries.toReversed()) tree.remove(path);
  tree.remove(RELEASES);
  tree.remove(CODE_CACHE);
  removeUnpackedCopies(tree);
  for (const directory of OWN_DIRECTORIES) tree.removeIfEmpty(directory);
  await afterUninstalling(tree);
  const config = printable(join(tree.root, "etc/bluechi"));
  console.log(
    `Removed bluechi.${tree.has("etc/bluechi") ? ` Your config is kept in ${config}.` : ""}`,
  );
}
