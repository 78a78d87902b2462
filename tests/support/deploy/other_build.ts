import { makeSelfExtracting } from "../../../dist/build/self_extracting.ts";
import { findTarget } from "../../../dist/build/targets.ts";
import { scratchDirectory } from "../../../dist/build/tools.ts";
import { CHECKOUT, mustRun, type System } from "../cluster/mod.ts";

/**
 * Puts at `path` a binary with today's code that is another build.
 * @param files What it installs besides or instead, by path without the first slash.
 */
export async function copyOtherBuild(
  system: System,
  path: string,
  build: string,
  files: Record<string, string> = {},
): Promise<void> {
  using scratch = await scratchDirectory();
  const release = `${scratch.path}/release`;
  await mustRun(["cp", "-r", `${CHECKOUT}/dist/bin/.release`, release]);
  const shipped = JSON.parse(await Deno.readTextFile(`${release}/shipped.json`));
  const changed = { build, files: { ...shipped.files, ...files } };
  await Deno.writeTextFile(`${release}/shipped.json`, JSON.stringify(changed));
  await makeSelfExtracting(release, build, findTarget(), `${scratch.path}/bluechi`);
  await system.copyIn(`${scratch.path}/bluechi`, path);
}
