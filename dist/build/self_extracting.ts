import { runtimeFlags } from "./runtime_flags.ts";
import { scratchDirectory, TAR, tool } from "./tools.ts";

/** Each target, and the npm package that holds Deno for it. */
export const TARGETS: Record<string, string> = {
  "x86_64-unknown-linux-gnu": "@deno/linux-x64-glibc",
  "aarch64-unknown-linux-gnu": "@deno/linux-arm64-glibc",
};

/** Joins a shell script, Deno and the bundle, to which it adds files, into one program. */
export async function makeSelfExtracting(
  bundle: string,
  build: string,
  target: string,
  output: string,
): Promise<void> {
  // Named so that `top` and `pgrep` show the product and not its runtime.
  await copyRuntime(target, `${bundle}/bluechi`);
  const flags = runtimeFlags().map((flag) => `'${flag.replaceAll("'", "'\\''")}'`).join(" ");
  const launch = await Deno.readTextFile("dist/launch.sh");
  await Deno.writeTextFile(`${bundle}/launch.sh`, launch.replace("@FLAGS@", () => flags));

  const template = await Deno.readTextFile("dist/self_extract.sh");
  const header = template.replace("@BUILD@", build)
    .replace("@ARCHIVE_LINE@", String(template.split("\n").length));
  await Deno.writeTextFile(output, header);
  await Deno.chmod(output, 0o755);
  // By name, since an entry for "." would change the mode of the directory it is unpacked into.
  const append = `"$@" --mode=u=rwX,go=rX --create --file=- * >>"$0"`;
  await tool(["sh", "-c", append, output, ...TAR], { cwd: bundle });
}

async function copyRuntime(target: string, path: string): Promise<void> {
  if (target === Deno.build.target) return await Deno.copyFile(Deno.execPath(), path);
  using scratch = await scratchDirectory();
  const cwd = scratch.path;
  const archive = await tool(["npm", "pack", `${TARGETS[target]}@${Deno.version.deno}`], { cwd });
  await tool(["tar", "-xf", archive.trim(), "package/deno"], { cwd });
  await Deno.copyFile(`${cwd}/package/deno`, path);
  await Deno.chmod(path, 0o755);
}
