// deno task compile: makes the compiled form for this machine, with `deno compile`.
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { SHIPPED_FILE } from "../shared/installation/shipped.ts";
import { messageOf, UserError } from "../shared/text/errors.ts";
import { bundle } from "./build/bundle.ts";
import { LAUNCHER_FILES, writeLauncher } from "./build/launcher.ts";
import { runtimeFlags } from "./build/runtime_flags.ts";
import { smokeTest } from "./build/smoke.ts";
import { findTarget } from "./build/targets.ts";
import { runTask, scratchDirectory, tool } from "./build/tools.ts";

const DIRECTORY = "dist/bin/compiled";
// Where packets are dropped instead of refused, the download would never fail by itself.
const DEADLINE_MS = 120_000;

async function compile(release: string, output: string): Promise<void> {
  const signal = AbortSignal.timeout(DEADLINE_MS);
  const flags = ["--no-config", "--no-lock", "--no-check", ...runtimeFlags()];
  const included = [SHIPPED_FILE, ...LAUNCHER_FILES].map((name) => `--include=${name}`);
  const files = [...included, `--output=${output}`, "main.js"];
  try {
    await tool([Deno.execPath(), "compile", ...flags, ...files], { cwd: release, signal });
  } catch (error) {
    const lacksBase = signal.aborted || messageOf(error).includes("Setting up base binary");
    if (!lacksBase || Deno.env.get("DENORT_BIN")) throw error;
    throw new UserError(
      'Cannot download denort: set DENORT_BIN to a copy of it, or use "deno task build"',
    );
  }
}

await runTask(async () => {
  parseArgs({});
  await Deno.mkdir(DIRECTORY, { recursive: true });
  using scratch = await scratchDirectory(resolve(DIRECTORY));
  const [release, draft] = [`${scratch.path}/release`, `${scratch.path}/bluechi`];
  await bundle(release, `${Deno.version.deno} ${Deno.build.target} compiled`);
  await writeLauncher(release, findTarget(), "compiled");
  await compile(release, draft);
  // A wrong DENORT_BIN compiles without an error, into something that is not this program.
  await smokeTest(draft);
  await Deno.rename(draft, `${DIRECTORY}/bluechi`);
  console.log(`Compiled ${DIRECTORY}/bluechi. It has passed the smoke test, and no other test`);
});
