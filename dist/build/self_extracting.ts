import { denoPackage } from "./npm_packages.ts";
import { isNative, type Target } from "./targets.ts";
import { filesUnder, TAR, tool } from "./tools.ts";

/** The path of the `deno` executable for a target. */
export async function runtimeFor(target: Target): Promise<string> {
  if (isNative(target)) return Deno.execPath();
  return `${(await denoPackage(target.runtimePackage)).localPath}/deno`;
}

/** Joins a shell script and a release's directory into one program. */
export async function makeSelfExtracting(
  release: string,
  build: string,
  { machine }: Target,
  output: string,
): Promise<void> {
  const template = await Deno.readTextFile("dist/launcher/self_extract.sh");
  const header = template.replace("@BUILD@", build).replaceAll("@MACHINE@", machine)
    .replace("@FILES@", filesUnder(release).join(" "))
    .replace("@ARCHIVE_LINE@", String(template.split("\n").length));
  await Deno.writeTextFile(output, header);
  await Deno.chmod(output, 0o755);
  // By name, since an entry for "." would change the mode of the directory it is unpacked into.
  // Other formats are smaller, but gzip is the one that every node can unpack.
  const append = `"$@" --mode=u=rwX,go=rX --gzip --create --file=- * >>"$0"`;
  await tool(["sh", "-c", append, output, ...TAR], { cwd: release });
}
