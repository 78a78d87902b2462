// The system that a node boots: a Debian release, or a view of this machine's own root.
import { existsSync } from "node:fs";
import { UserError } from "../../../shared/text/errors.ts";
import { NODE_PACKAGES } from "./debian_packages.ts";
import { rootTree } from "./root_tree.ts";

export const BASES = ["bookworm", "trixie", "forky", "host"] as const;
export type Base = (typeof BASES)[number];

/** The released ones. forky changes daily, so only a run that names it boots it. */
export const STABLE_BASES: readonly Base[] = ["bookworm", "trixie"];

/** @throws {UserError} */
export function parseBase(text: string): Base {
  const base = BASES.find((name) => name === text);
  if (base) return base;
  throw new UserError(`There is no base "${text}": expected ${BASES.join(", ")}`);
}

/** What nodes boot unless a test names another. `--base` sets it. */
export function defaultBase(): Base {
  return parseBase(Deno.env.get("BLUECHI_BASE") ?? "trixie");
}

/** The root of a base, which is built the first time. */
export function rootOf(base: Base): Promise<string> {
  if (base === "host") return Promise.resolve("/");
  return rootTree(base, { suite: base, packages: NODE_PACKAGES });
}

/**
 * Wraps a command so that it runs in the default base, with this machine's network and `/tmp`. Only
 * root can enter a tree, so anyone else gets this machine's own program.
 */
export async function inBase(command: readonly string[]): Promise<string[]> {
  const root = Deno.uid() === 0 ? await rootOf(defaultBase()) : "/";
  if (root === "/") return [...command];
  const enter = `mount --bind -o ro "$0" "$0" && cd "$0" && mount -t tmpfs tmpfs run &&
    printf "%032d\\n" 1 >run/machine-id && mount --bind run/machine-id etc/machine-id &&
    for shared in dev proc sys tmp; do mount --rbind "/$shared" "$shared" || exit; done &&
    pivot_root . mnt && umount --lazy /mnt && exec "$@"`;
  return ["unshare", "--mount", "sh", "-c", enter, root, ...command];
}

/** Whether `inBase` lacks a program. The trees have all that tests need, but this machine may not. */
export function lacksProgram(name: string): boolean {
  if (Deno.uid() === 0 && defaultBase() !== "host") return false;
  return !Deno.env.get("PATH")?.split(":").some((directory) => existsSync(`${directory}/${name}`));
}
