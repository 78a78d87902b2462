import { execmemProbe } from "./execmem_probe.ts";
import { runtimeFlags } from "./runtime_flags.ts";
import type { Target } from "./targets.ts";

export type Form = "compiled" | "self-extracting";

export const LAUNCHER_FILES = ["launch.sh", "execmem-probe"];

/** Writes the script that starts the runtime, and what it needs, into a release's directory. */
export async function writeLauncher(release: string, target: Target, form: Form): Promise<void> {
  const flags = runtimeFlags().map((flag) => `'${flag.replaceAll("'", "'\\''")}'`).join(" ");
  // The compiled form has its flags and its code inside.
  const args = form === "compiled"
    ? ""
    : "run --quiet --no-config --no-lock --no-npm --no-remote " +
      `$code_cache \\\n  --unstable-lazy-dynamic-imports ${flags} "$release/main.js"`;
  const script = (await Deno.readTextFile("dist/launcher/launch.sh"))
    .replace("@LOADER@", target.loader).replace("@ARGUMENTS@", () => args);
  await Deno.writeTextFile(`${release}/launch.sh`, script);
  await Deno.writeFile(`${release}/execmem-probe`, execmemProbe(target));
}
