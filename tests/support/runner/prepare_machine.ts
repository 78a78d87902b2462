import { tool } from "../../../dist/build/tools.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { type Base, defaultBase, rootOf } from "../cluster/base.ts";
import { BUILD_PACKAGES, HOST_PACKAGES, NODE_PACKAGES } from "../cluster/debian_packages.ts";
import { run } from "../cluster/mod.ts";

/**
 * Makes this machine fit to boot nodes of these bases. That installs the missing Debian packages,
 * and builds the missing root trees.
 */
export async function prepareMachine(
  task: string,
  bases: readonly Base[] = [defaultBase()],
): Promise<void> {
  const forHostBase = bases.includes("host") ? NODE_PACKAGES : [];
  await installPackages(task, [...HOST_PACKAGES, ...BUILD_PACKAGES, ...forHostBase]);
  await Promise.all([...new Set(bases)].map(rootOf));
}

/** @throws {UserError} Unless run by root, with what is missing and the command that gets it. */
export async function installPackages(task: string, packages: readonly string[]): Promise<void> {
  const missing = await missingOf([...new Set(packages)]);
  const install = ["apt-get", "install", "--yes", "--no-install-recommends", ...missing];
  if (Deno.uid() !== 0) {
    const lines = [`Real nodes need root. Run: sudo ${Deno.execPath()} task ${task}`];
    if (missing.length > 0) lines.push(`It installs what is missing: sudo ${install.join(" ")}`);
    throw new UserError(lines.join("\n"));
  }
  if (missing.length === 0) return;
  console.log(`Installing Debian packages: ${missing.join(" ")}`);
  const env = { DEBIAN_FRONTEND: "noninteractive" };
  // One unreachable source fails the update; the installation tells whether that matters.
  await tool(["apt-get", "update"], { env }).catch((error) => console.error(error.message));
  await tool(install, { env });
}

async function missingOf(packages: readonly string[]): Promise<string[]> {
  const query = ["dpkg-query", "--show", "--showformat=${Package} ${db:Status-Status}\n"];
  try {
    const lines = (await run([...query, ...packages])).stdout.split("\n");
    return packages.filter((name) => !lines.includes(`${name} installed`));
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    console.log(`This is not Debian. Install its equals of these yourself: ${packages.join(" ")}`);
    return [];
  }
}
