// The files of a package, laid out in a directory as they will be on a node.
import { dirname } from "node:path";
import { gzipSync } from "node:zlib";
import { subcommandPages } from "../../ctl/cli/manual.ts";
import { writeInstallation } from "../../ctl/setup/install/install.ts";
import { BLUECHI } from "../../ctl/subcommands.ts";
import { readShipped } from "../../shared/installation/shipped.ts";
import { Tree } from "../../shared/installation/tree.ts";
import type { Built } from "../build/binary.ts";
import type { Target } from "../build/targets.ts";
import { scratchDirectory, tool } from "../build/tools.ts";
import { configPages } from "./config_pages.ts";

export interface Staged {
  root: string;
  target: Target;
  build: string;
}

/** Packs a tree, which it may change. @returns The name of the file that it wrote in `output`. */
export type Packer = (staged: Staged, output: string) => Promise<string>;

/** Contents by path, relative to the root. */
export type Files = Map<string, string | Uint8Array>;

const COMPLETIONS = {
  bash: ["bash-completion/completions/bluechi", "bash-completion/completions/bluechictl"],
  zsh: ["zsh/vendor-completions/_bluechi"],
  fish: ["fish/vendor_completions.d/bluechi.fish", "fish/vendor_completions.d/bluechictl.fish"],
};

export function compress(text: string): Uint8Array {
  return gzipSync(text, { level: 9 });
}

/** Manual pages and completions, which are the same for every kind of machine. */
export async function documentation(binary: string): Promise<Files> {
  using cache = await scratchDirectory();
  const bluechi = (...args: string[]): Promise<string> =>
    tool([binary, ...args], { env: { XDG_CACHE_HOME: cache.path } });
  const alias = ["bluechictl.1", ".so man1/bluechi-ctl.1\n"];
  const files: Files = new Map();
  for (const [name, roff] of [...subcommandPages(BLUECHI), ...configPages(), alias]) {
    files.set(`usr/share/man/man${name.at(-1)}/${name}.gz`, compress(roff));
  }
  for (const [shell, paths] of Object.entries(COMPLETIONS)) {
    const script = await bluechi("completion", shell);
    for (const path of paths) files.set(`usr/share/${path}`, script);
  }
  return files;
}

export function addFile(root: string, path: string, content: string | Uint8Array): void {
  Deno.mkdirSync(dirname(`${root}/${path}`), { recursive: true });
  const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
  Deno.writeFileSync(`${root}/${path}`, bytes);
}

/** Fills `root` with what `bluechi install` writes, plus `extras`. It runs nothing of the target. */
export function stage(root: string, { release, target }: Built, extras: Files): Staged {
  writeInstallation(new Tree(root), release);
  for (const [path, content] of extras) addFile(root, path, content);
  return { root, target, build: readShipped(release).build };
}

/** A package's script or spec, with the steps that all formats share and the build put in. */
export function fillIn(templatePath: string, { build }: Staged): string {
  const configure = Deno.readTextFileSync("dist/package/configure.sh").trim();
  return Deno.readTextFileSync(templatePath).replace("@CONFIGURE@", () => configure)
    .replaceAll("@BUILD@", build);
}
