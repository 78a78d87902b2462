import { resolve } from "node:path";
import { UserError } from "../../shared/user_error.ts";
import { versionLine } from "../../shared/version.ts";
import { bundle } from "./bundle.ts";
import { compile } from "./compile.ts";
import { makeSelfExtracting, TARGETS } from "./self_extracting.ts";
import { scratchDirectory, sha256, tool } from "./tools.ts";

/** Builds the binary, unless nothing has changed since the last time. @returns Its path. */
export async function buildBinary(target: string = Deno.build.target): Promise<string> {
  if (!Object.hasOwn(TARGETS, target)) {
    throw new UserError(
      `Cannot build for "${target}": expected ${Object.keys(TARGETS).join(" or ")}`,
    );
  }
  const native = target === Deno.build.target;
  const directory = native ? "dist/bin" : `dist/bin/${target}`;
  const [binary, stampFile] = [`${directory}/bluechi`, `${directory}/.stamp`];
  const runtime = `${Deno.version.deno} ${target} ${Deno.env.get("DENORT_BIN") ?? ""}`;
  const stamp = sha256(runtime, ...sources().flatMap((path) => [path, Deno.readFileSync(path)]));
  const lastStamp = await Deno.stat(binary).then(() => Deno.readTextFile(stampFile)).catch(() =>
    ""
  );
  if (stamp === lastStamp) {
    console.log(`${binary} is up to date`);
    return binary;
  }

  await Deno.mkdir(directory, { recursive: true });
  using scratch = await scratchDirectory(resolve(directory));
  const [bundled, draft] = [`${scratch.path}/bundle`, `${scratch.path}/bluechi`];
  const build = await bundle(bundled, runtime);
  const compiled = await compile(bundled, target, draft);
  if (!compiled) {
    console.log(
      "Cannot download denort, and DENORT_BIN is not set: making the self-extracting form",
    );
    await makeSelfExtracting(bundled, build, target, draft);
  }
  if (native) await tryOut(draft, scratch.path);
  await Deno.rename(draft, binary);
  await Deno.writeTextFile(stampFile, stamp);
  const form = compiled ? "compiled" : "self-extracting";
  console.log(`Built ${binary} (${form}${native ? "" : "; not run, being for another machine"})`);
  return binary;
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
