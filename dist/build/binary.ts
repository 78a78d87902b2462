import { resolve } from "node:path";
import { UserError } from "../../shared/text/errors.ts";
import { versionLine } from "../../shared/text/version.ts";
import { bundle } from "./bundle.ts";
import { compile } from "./compile.ts";
import { type Form, writeLauncher } from "./launcher.ts";
import { makeSelfExtracting, runtimeFor } from "./self_extracting.ts";
import { findTarget, isNative, type Target } from "./targets.ts";
import { scratchDirectory, sha256, tool } from "./tools.ts";

export interface Built {
  target: Target;
  binary: string;
  /** The directory that an installation gets under /usr/lib/bluechi. */
  release: string;
}

/** Builds the binary, unless nothing has changed since the last time. */
export async function buildBinary(target: Target = findTarget()): Promise<Built> {
  const native = isNative(target);
  const directory = native ? "dist/bin" : `dist/bin/${target.triple}`;
  const [binary, stampFile] = [`${directory}/bluechi`, `${directory}/.stamp`];
  const built = { target, binary, release: `${directory}/.release` };
  const runtime = `${Deno.version.deno} ${target.triple} ${Deno.env.get("DENORT_BIN") ?? ""}`;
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
  const form = await assemble(release, await bundle(release, runtime), target, draft);
  if (native) await tryOut(draft, scratch.path);
  await tool(["rm", "-rf", built.release]);
  await Deno.rename(release, built.release);
  await Deno.rename(draft, binary);
  await Deno.writeTextFile(stampFile, stamp);
  console.log(`Built ${binary} (${form}${native ? "" : "; not run, being for another machine"})`);
  return built;
}

/** Adds a launcher and a runtime to the bundle in `release`, and makes one file of it all. */
async function assemble(
  release: string,
  build: string,
  target: Target,
  output: string,
): Promise<Form> {
  // Named so that `top` and `pgrep` show the product and not its runtime.
  const runtime = `${release}/bluechi`;
  await writeLauncher(release, target, "compiled");
  if (await compile(release, target.triple, output)) {
    await Deno.copyFile(output, runtime);
    return "compiled";
  }
  console.log("Cannot download denort, and DENORT_BIN is not set: making the self-extracting form");
  await writeLauncher(release, target, "self-extracting");
  await Deno.copyFile(await runtimeFor(target), runtime);
  await Deno.chmod(runtime, 0o755);
  await makeSelfExtracting(release, build, target, output);
  return "self-extracting";
}

function sources(): string[] {
  const below = (directory: string): string[] =>
    [...Deno.readDirSync(directory)].flatMap(({ name, isDirectory }) => {
      const path = `${directory}/${name}`;
      if (/^\.\/(\.|tests$|docs$|node_modules$|dist\/bin$)|_test\.ts$/.test(path)) return [];
      return isDirectory ? below(path) : [path];
    });
  return below(".").sort();
}

/** A wrong `DENORT_BIN` compiles without complaint, into something that is not this program. */
async function tryOut(binary: string, cache: string): Promise<void> {
  const env = { XDG_CACHE_HOME: cache };
  const answer = await tool([binary, "--version"], { env, stdin: "null" });
  if (answer.trim() === versionLine("bluechi")) return;
  throw new UserError(
    `What was built answers --version with "${answer.trim()}": is DENORT_BIN a denort?`,
  );
}
