// deno task package [--output DIR]: a .deb, a tarball and their checksums, for this machine's kind.
import { dirname, resolve } from "node:path";
import { parseArgs } from "node:util";
import { gzipSync } from "node:zlib";
import { commandTree } from "../ctl/command_tree.ts";
import { VERSION } from "../shared/version.ts";
import { buildBinary } from "./build/binary.ts";
import { runTask, scratchDirectory, TAR, tool } from "./build/tools.ts";
import { makeNpmTarball } from "./npm.ts";
import { makeDeb } from "./package/deb.ts";
import { manualPages } from "./package/manual.ts";

const COMPLETIONS = {
  bash: ["bash-completion/completions/bluechi", "bash-completion/completions/bluechictl"],
  zsh: ["zsh/vendor-completions/_bluechi"],
  fish: ["fish/vendor_completions.d/bluechi.fish", "fish/vendor_completions.d/bluechictl.fish"],
};

/** Fills `tree` with what `bluechi install` writes, plus manual pages and completions. */
async function stage(tree: string, bluechi: (...args: string[]) => Promise<string>): Promise<void> {
  const share = (path: string, content: string | Uint8Array): void => {
    const target = `${tree}/usr/share/${path}`;
    Deno.mkdirSync(dirname(target), { recursive: true });
    Deno.writeFileSync(
      target,
      typeof content === "string" ? new TextEncoder().encode(content) : content,
    );
  };
  await bluechi("install", "--root", tree);
  const pages = await manualPages(commandTree(), (name) => bluechi(name, "--help"));
  pages.set("bluechictl", ".so man1/bluechi-ctl.1\n");
  for (const [name, roff] of pages) share(`man/man1/${name}.1.gz`, gzipSync(roff));
  for (const [shell, paths] of Object.entries(COMPLETIONS)) {
    const script = await bluechi("completion", shell);
    for (const path of paths) share(path, script);
  }
}

await runTask(async () => {
  const { values } = parseArgs({ options: { output: { type: "string" } } });
  const output = values.output
    ? resolve(Deno.env.get("INIT_CWD") ?? ".", values.output)
    : "dist/bin";
  const binary = await buildBinary();
  Deno.umask(0o022);
  await Deno.mkdir(output, { recursive: true });
  using scratch = await scratchDirectory();
  const tree = `${scratch.path}/tree`;
  await stage(
    tree,
    (...args) => tool([binary, ...args], { env: { XDG_CACHE_HOME: scratch.path } }),
  );

  const tarball = `bluechi-${VERSION}-linux-${Deno.build.arch}.tar.gz`;
  const [deb, library] = await Promise.all([
    makeDeb(tree, output),
    makeNpmTarball(output),
    tool([...TAR, "-czf", `${output}/${tarball}`, "-C", tree, "etc", "usr", "var"]),
  ]);
  const checksums = await tool(["sha256sum", deb, tarball, library], { cwd: output });
  await Deno.writeTextFile(`${output}/SHA256SUMS`, checksums);
  for (const name of [deb, tarball, library, "SHA256SUMS"]) console.log(`Wrote ${output}/${name}`);
});
