import { dirname } from "node:path";
import { runningDaemons } from "../../../shared/installation/daemons.ts";
import {
  CODE_CACHE,
  CONFIG_DIRECTORIES,
  layout,
  MAIN_PROGRAM,
  RELEASES,
  UNPACKED_COPY,
} from "../../../shared/installation/layout.ts";
import { OWN_RELEASE } from "../../../shared/installation/shipped.ts";
import { Tree } from "../../../shared/installation/tree.ts";
import { printable } from "../../../shared/text/printable.ts";
import { VERSION } from "../../../shared/text/version.ts";
import { afterInstalling, isBooted } from "./system.ts";

const FIRST_STEPS = `
On the controller's machine:
  bluechi init
  bluechi invite NODE...
Then run on each node the line that is printed for it.`;

/** Writes the files of the release in the directory `release`, and removes any other release. */
export function writeInstallation(tree: Tree, release: string): void {
  const { entries, build } = layout(release);
  const caches = ["agent", "controller"].map((daemon) => `${CODE_CACHE}/${daemon}`);
  const directories = [...CONFIG_DIRECTORIES, CODE_CACHE, ...caches];
  for (const path of [...entries.map(({ path }) => dirname(path)), ...directories]) {
    tree.checkInside(path);
  }

  for (const entry of entries) tree.write(entry);
  tree.remove(CODE_CACHE);
  for (const directory of directories) tree.makeDirectory(directory);
  for (const name of tree.list(RELEASES)) if (name !== build) tree.remove(`${RELEASES}/${name}`);
}

export function removeUnpackedCopies(tree: Tree): void {
  const caches = dirname(CODE_CACHE);
  for (const name of tree.list(caches)) {
    if (UNPACKED_COPY.test(name)) tree.remove(`${caches}/${name}`);
  }
}

/** A step that fails is reported, and sets the exit code. */
export async function installInto(tree: Tree): Promise<void> {
  writeInstallation(tree, OWN_RELEASE);
  removeUnpackedCopies(tree);
  await afterInstalling(tree);
}

export async function install(root: string | undefined): Promise<void> {
  const tree = new Tree(root);
  const isFirst = !tree.has(MAIN_PROGRAM);
  await installInto(tree);
  console.log(`Installed bluechi ${VERSION}${tree.live ? "" : ` under ${printable(tree.root)}`}.`);
  console.log(await nextStep(tree, isFirst));
}

async function nextStep(tree: Tree, isFirst: boolean): Promise<string> {
  if (!tree.live) {
    return 'Copy it over a node\'s root, then boot the node or run "bluechi install" there.';
  }
  const running = isBooted(tree) ? await runningDaemons() : [];
  // Daemons that ran before the first installation are BlueChi's. On a restart, its agent would stop
  // its proxies, and with them the units that need one.
  const verb = isFirst ? "kill --signal=KILL" : "restart";
  if (running.length > 0) return `To run it: systemctl ${verb} ${running.join(" ")}`;
  const configured = ["controller", "agent"].filter((daemon) =>
    tree.has(`etc/bluechi/${daemon}.conf`) ||
    tree.list(`etc/bluechi/${daemon}.conf.d`).some((name) => name.endsWith(".conf"))
  );
  if (configured.length === 0) return FIRST_STEPS;
  const units = configured.map((daemon) => `bluechi-${daemon}`).join(" ");
  return `Your config is kept. To start: systemctl enable --now ${units}`;
}
