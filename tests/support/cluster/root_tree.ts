// Debian root trees, built with mmdebstrap from this machine's own mirror and then cached.
import { existsSync } from "node:fs";
import { sha256 } from "../../../dist/build/tools.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { mustRun, run } from "./process.ts";

/** Delete it to get today's packages. */
export const CACHE: string = Deno.env.get("BLUECHI_TEST_CACHE") ?? "/var/cache/bluechi-tests";

const BUILD_DEADLINE_MS = 20 * 60_000;
const KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg";
const LEFT_OUT = ["doc", "info", "locale", "man"].map((name) => `/usr/share/${name}/*`);
/** mmdebstrap reads none of this machine's apt settings. These decide whether the mirror works. */
const APT_SETTINGS = /^Acquire::(Check-Date|Check-Valid-Until|https?::Proxy) /;

export interface TreeRecipe {
  suite: string;
  packages: readonly string[];
  /** Packages of another architecture are only unpacked, since their scripts cannot run here. */
  foreignArchitecture?: string;
}

/** The path of a tree, which is built if it is not in the cache. Nobody may change it. */
export function rootTree(name: string, recipe: TreeRecipe): Promise<string> {
  const options = mmdebstrapOptions(recipe);
  return cached(name, [recipe.suite, ...options], async (directory) => {
    console.log(`Building the root tree "${name}" in ${CACHE}. That takes a few minutes, once`);
    const source = `deb [signed-by=${KEYRING}] ${await debianMirror()} ${recipe.suite} main`;
    const settings = (await mustRun(["apt-config", "dump"])).split("\n")
      .filter((line) => APT_SETTINGS.test(line)).map((line) => `--aptopt=${line}`);
    // In a mount namespace of its own, so that a build that is killed leaves no mount behind.
    const mmdebstrap = ["unshare", "--mount", "mmdebstrap", ...options, ...settings];
    await mustRun([...mmdebstrap, recipe.suite, directory, source], {
      timeoutMs: BUILD_DEADLINE_MS,
    });
    await mustRun(["rm", "-f", "etc/hostname", "etc/resolv.conf"], { cwd: directory });
  });
}

/**
 * A directory in the cache, which `fill` makes once for each value of `inputs`. Several processes
 * may ask at the same time. What was made of other inputs under the same name is removed.
 */
export async function cached(
  name: string,
  inputs: readonly string[],
  fill: (directory: string) => Promise<void>,
): Promise<string> {
  const parent = `${CACHE}/${name}`;
  const path = `${parent}/${sha256(JSON.stringify(inputs)).slice(0, 12)}`;
  if (existsSync(path)) return path;
  await Deno.mkdir(CACHE, { recursive: true, mode: 0o700 });
  using lock = await Deno.open(`${parent}.lock`, { create: true, write: true });
  await lock.lock(true);
  if (existsSync(path)) return path;
  await mustRun(["rm", "-rf", "--one-file-system", parent]);
  await Deno.mkdir(`${parent}/draft`, { recursive: true, mode: 0o755 });
  await fill(`${parent}/draft`);
  await Deno.rename(`${parent}/draft`, path);
  return path;
}

function mmdebstrapOptions({ packages, foreignArchitecture }: TreeRecipe): string[] {
  const variant = foreignArchitecture === undefined ? ["--variant=apt"] : [
    "--variant=extract",
    `--architectures=${foreignArchitecture}`,
    "--include=?essential",
    '--setup-hook=for d in bin sbin lib; do mkdir -p "$1/usr/$d"; ln -s "usr/$d" "$1/$d"; done',
  ];
  return [
    "--mode=root",
    ...variant,
    `--include=${packages.join(",")}`,
    "--dpkgopt=force-unsafe-io",
    ...LEFT_OUT.map((pattern) => `--dpkgopt=path-exclude=${pattern}`),
  ];
}

async function debianMirror(): Promise<string> {
  const ask = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"];
  const firstListed = async (): Promise<string> => (await mustRun(ask)).split("\n")[0];
  // apt names only the sources whose index it has fetched.
  const mirror = await firstListed() ||
    await run(["apt-get", "update"], { timeoutMs: BUILD_DEADLINE_MS }).then(firstListed);
  if (mirror) return mirror;
  throw new UserError("apt knows no Debian mirror: add one to its sources, or use --base host");
}
