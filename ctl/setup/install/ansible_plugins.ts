// Ansible's plugins for one user, on a machine where bluechi is not installed.
import { basename, dirname, join } from "node:path";
import { readShipped } from "../../../shared/installation/shipped.ts";
import { Tree } from "../../../shared/installation/tree.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";

/** Ansible looks here, and in the user's own directory. */
export const SYSTEM_ANSIBLE = "usr/share/ansible";

/** Each plugin's text, by its path in one of Ansible's directories. */
function plugins(): [path: string, text: string][] {
  return Object.entries(readShipped().files)
    .filter(([path]) => path.startsWith(`${SYSTEM_ANSIBLE}/`))
    .map(([path, text]) => [path.slice(SYSTEM_ANSIBLE.length + 1), text]);
}

/** @throws {UserError} */
function usersAnsible(root: string | undefined): Tree {
  if (root !== undefined) {
    throw new UserError("--ansible writes to ~/.ansible, or $ANSIBLE_HOME: leave out --root");
  }
  const home = Deno.env.get("HOME");
  const directory = Deno.env.get("ANSIBLE_HOME") || (home && join(home, ".ansible"));
  if (directory) return new Tree(directory);
  throw new UserError("Cannot find Ansible's directory: set HOME or ANSIBLE_HOME");
}

/** Removes the plugins, what Python has compiled of them, and the directories that are then empty. */
export function removePlugins(tree: Tree, directory: string): void {
  for (const [name] of plugins()) {
    const path = join(directory, name);
    const cache = join(dirname(path), "__pycache__");
    tree.remove(path);
    for (const file of tree.list(cache)) {
      if (file.startsWith(`${basename(path, ".py")}.`)) tree.remove(join(cache, file));
    }
    for (const it of [cache, dirname(path), dirname(dirname(path))]) tree.removeIfEmpty(it);
  }
}

export function installPlugins(root: string | undefined): void {
  const tree = usersAnsible(root);
  for (const [path, content] of plugins()) tree.write({ path, mode: 0o644, content });
  console.log(`Installed Ansible's plugins in ${printable(join(tree.root, "plugins"))}.`);
  console.log("They need bluechi in the PATH. Next: echo 'plugin: bluechi' >fleet.bluechi.yml");
}

export function uninstallPlugins(root: string | undefined): void {
  const tree = usersAnsible(root);
  removePlugins(tree, ".");
  console.log(`Removed Ansible's plugins from ${printable(join(tree.root, "plugins"))}.`);
}
