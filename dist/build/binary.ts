import { resolve } from "node:path";
import { bundle } from "./bundle.ts";
import { writeLauncher } from "./launcher.ts";
import { makeSelfExtracting, runtimeFor } from "./self_extracting.ts";
import { smokeTest } from "./smoke.ts";
import { findTarget, isNative, type Target } from "./targets.ts";
import { scratchDirectory, sha256, tool } from "./tools.ts";

export interface Built {
  target: Target;
  binary: string;
  /** The directory that an installation gets under /usr/lib/bluechi. */
  release: string;
}

/** Builds the self-extracting binary, unless nothing has changed since the last time. */
export async function buildBinary(target: Target = findTarget()): Promise<Built> {
  const native = isNative(target);
  const directory = native ? "dist/bin" : `dist/bin/${target.triple}`;
  const [binary, stampFile] = [`${directory}/bluechi`, `${directory}/.stamp`];
  const built = { target, binary, release: `${directory}/.release` };
  const runtime = `${Deno.version.deno} ${target.triple}`;
  const stamp = sha256(runtime, ...sources().flatMap((path) => [path, Deno.readFileSync(path)]));
  const lastStamp = await Deno.stat(binary).then(() => Deno.readTextFile(stampFile)).catch(() =>
    ""
  );
  if (stamp === lastStamp) {
    console.log(`${binary} is up to date`);
    return built;
  }

  await Deno.mkdir(directory, { recursive: true });
  using scratch = await scratchDirectory(resolve(directory));
  const [release, draft] = [`${scratch.path}/release`, `${scratch.path}/bluechi`];
  const build = await bundle(release, runtime);
  await writeLauncher(release, target, "self-extracting");
  // Named so that `top` and `pgrep` show the product and not its runtime.
  await Deno.copyFile(await runtimeFor(target), `${release}/bluechi`);
  await Deno.chmod(`${release}/bluechi`, 0o755);
  await makeSelfExtracting(release, build, target, draft);
  if (native) await smokeTest(draft);
  await tool(["rm", "-rf", built.release]);
  await Deno.rename(release, built.release);
  await Deno.rename(draft, binary);
  await Deno.writeTextFile(stampFile, stamp);
  console.log(`Built ${binary}${native ? "" : " (not run, since it is for another machine)"}`);
  return built;
}

function sources(): string[] {
  const below = (directory: string): string[] =>
    [...Deno.readDirSync(directory)].flatMap(({ name, isDirectory }) => {
      const path = `${directory}/${name}`;
      if (/^\.\/(\.|tests$|docs$|node_modules$|dist\/bin$)|_test\.ts$/.test(path)) return [];
      return isDirectory ? below(path) : [path];
    });
  // Two manual pages are made of this one.
  return [...below("."), "docs/reference/configuration.md"].sort();
}
