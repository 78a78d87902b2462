import { NOTICES_PATH, type Shipped, SHIPPED_FILE } from "../../ctl/install/shipped.ts";
import { licenceNotices } from "./notices.ts";
import { runtimeFlags } from "./runtime_flags.ts";
import { filesUnder, sha256, tool } from "./tools.ts";

const INTERFACES = "shared/api/interfaces/public";

/**
 * Writes main.js, its chunks and the shipped files into `directory`.
 * @param runtime What else the build's identity depends on.
 * @returns That identity.
 */
export async function bundle(directory: string, runtime: string): Promise<string> {
  // One file would hoist every role's `node:` imports, at 35 ms each, into all the others.
  const flags = ["--code-splitting", "--platform=deno", `--outdir=${directory}`];
  await tool([Deno.execPath(), "bundle", ...flags, "main.ts"]);

  const files: Shipped["files"] = { [NOTICES_PATH]: await licenceNotices() };
  for (const path of filesUnder("dist/root")) {
    files[path] = await Deno.readTextFile(`dist/root/${path}`);
  }
  for (const name of filesUnder(INTERFACES).filter((name) => name.endsWith(".xml"))) {
    files[`usr/share/dbus-1/interfaces/${name}`] = await Deno.readTextFile(`${INTERFACES}/${name}`);
  }
  const code = filesUnder(directory).map((name) => Deno.readFileSync(`${directory}/${name}`));
  const launch = await Deno.readFile("dist/launcher/launch.sh");
  const build = sha256(runtime, ...runtimeFlags(), launch, JSON.stringify(files), ...code)
    .slice(0, 16);
  const shipped: Shipped = { build, files };
  await Deno.writeTextFile(`${directory}/${SHIPPED_FILE}`, JSON.stringify(shipped));
  return build;
}
