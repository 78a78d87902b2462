import { NOTICES_PATH, type Shipped, SHIPPED_FILE } from "../../shared/installation/shipped.ts";
import { deferUnusedImports } from "./defer_imports.ts";
import { manuals } from "./manuals.ts";
import { licenceNotices } from "./notices.ts";
import { runtimeFlags } from "./runtime_flags.ts";
import { filesUnder, sha256, tool } from "./tools.ts";

const INTERFACES = "shared/api/interfaces/public";

/**
 * The roles that scripts start again and again. Each 100 KB of source costs a start 3 ms. The others
 * keep their names, which a daemon's log shows if it crashes.
 */
const MINIFIED = /^\.\/(ctl\/(fleet|is_online|completion)|agent\/helper)\//;

function denoBundle(entry: string, ...flags: string[]): Promise<string> {
  return tool([Deno.execPath(), "bundle", "--platform=deno", ...flags, entry]);
}

/**
 * Bundles each role by itself. Chunks that roles share would be many and small, and each costs a
 * start as much as 10 KB of source.
 */
async function writeCode(directory: string): Promise<void> {
  const roles = (await Deno.readTextFile("main.ts")).match(/(?<=import\(")[^"]+/g) ?? [];
  let main = await denoBundle("main.ts", ...roles.map((role) => `--external=${role}`));
  for (const role of roles) {
    // Without splitting, every `node:` import would load at the start, at up to 35 ms each.
    const flags = ["--code-splitting", ...MINIFIED.test(role) ? ["--minify"] : []];
    await denoBundle(role, ...flags, `--outdir=${directory}`);
    const name = role.replace(/^\.\/(.*)\/main\.ts$/, "$1.js").replaceAll("/", "-");
    await Deno.rename(`${directory}/main.js`, `${directory}/${name}`);
    main = main.replace(`"${role}"`, `"./${name}"`);
  }
  await Deno.writeTextFile(`${directory}/main.js`, main);
  deferUnusedImports(filesUnder(directory).map((name) => `${directory}/${name}`));
}

/**
 * Writes main.js, the roles that it loads, and the shipped files into `directory`.
 * @param runtime What else the build's identity depends on.
 * @returns That identity.
 */
export async function bundle(directory: string, runtime: string): Promise<string> {
  await writeCode(directory);
  const files: Shipped["files"] = { [NOTICES_PATH]: await licenceNotices(), ...manuals() };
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
