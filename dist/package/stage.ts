// The files of a package, laid out in a directory as they will be on a node.
import { dirname } from "node:path";
import { gzipSync } from "node:zlib";
import { writeInstallation } from "../../ctl/setup/install/install.ts";
import { readShipped } from "../../shared/installation/shipped.ts";
import { Tree } from "../../shared/installation/tree.ts";
import type { Built } from "../build/binary.ts";
import type { Target } from "../build/targets.ts";
import { filesUnder } from "../build/tools.ts";

export interface Staged {
  root: string;
  target: Target;
  build: string;
}

/** Packs a tree, which it may change. @returns The name of the file that it wrote in `output`. */
export type Packer = (staged: Staged, output: string) => Promise<string>;

export function compress(text: string): Uint8Array {
  return gzipSync(text, { level: 9 });
}

export function addFile(root: string, path: string, content: string | Uint8Array): void {
  Deno.mkdirSync(dirname(`${root}/${path}`), { recursive: true });
  const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
  Deno.writeFileSync(`${root}/${path}`, bytes);
}

/** Fills `root` with what `bluechi install` writes. It runs nothing of the target. */
export function stage(root: string, { release, target }: Built): Staged {
  writeInstallation(new Tree(root), release);
  // Both kinds of package want their manual pages compressed.
  for (const path of filesUnder(root).filter((path) => path.startsWith("usr/share/man/"))) {
    addFile(root, `${path}.gz`, compress(Deno.readTextFileSync(`${root}/${path}`)));
    Deno.removeSync(`${root}/${path}`);
  }
  return { root, target, build: readShipped(release).build };
}

/** A package's script or spec, with the steps that all formats share and the build put in. */
export function fillIn(templatePath: string, { build }: Staged): string {
  const configure = Deno.readTextFileSync("dist/package/configure.sh").trim();
  return Deno.readTextFileSync(templatePath).replace("@CONFIGURE@", () => configure)
    .replaceAll("@BUILD@", build);
}
