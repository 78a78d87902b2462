import { SHIPPED_FILE } from "../../shared/installation/shipped.ts";
import { messageOf } from "../../shared/text/errors.ts";
import { LAUNCHER_FILES } from "./launcher.ts";
import { runtimeFlags } from "./runtime_flags.ts";
import { tool } from "./tools.ts";

// Where packets are dropped instead of refused, the download would never fail by itself.
const DEADLINE_MS = 120_000;

/** Runs `deno compile` on a bundle. @returns False if `denort`, its base, cannot be had. */
export async function compile(bundle: string, target: string, output: string): Promise<boolean> {
  const signal = AbortSignal.timeout(DEADLINE_MS);
  const flags = ["--no-config", "--no-lock", "--no-check", `--target=${target}`, ...runtimeFlags()];
  const included = [SHIPPED_FILE, ...LAUNCHER_FILES].map((name) => `--include=${name}`);
  const files = [...included, `--output=${output}`, "main.js"];
  try {
    await tool([Deno.execPath(), "compile", ...flags, ...files], { cwd: bundle, signal });
    return true;
  } catch (error) {
    const lacksBase = signal.aborted || messageOf(error).includes("Setting up base binary");
    if (lacksBase && !Deno.env.get("DENORT_BIN")) return false;
    throw error;
  }
}
