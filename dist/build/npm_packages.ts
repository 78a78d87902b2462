// Where Deno keeps the npm packages that the build reads. Asking fetches those that are missing.
import { tool } from "./tools.ts";

export interface NpmPackage {
  name: string;
  version: string;
  localPath: string;
  dependencies: string[];
}

interface ModuleGraph {
  modules: { npmPackage?: string }[];
  npmPackages: Record<string, NpmPackage>;
}

/** The packages that a module imports, and then all that those depend on. */
async function packagesOf(...args: string[]): Promise<NpmPackage[]> {
  const graph: ModuleGraph = JSON.parse(await tool([Deno.execPath(), "info", "--json", ...args]));
  const ids = new Set(graph.modules.flatMap(({ npmPackage }) => npmPackage ?? []));
  // A set's iterator also visits what is added on the way.
  for (const id of ids) graph.npmPackages[id].dependencies.forEach((it) => ids.add(it));
  return [...ids].map((id) => graph.npmPackages[id]);
}

export function bundledPackages(): Promise<NpmPackage[]> {
  return packagesOf("main.ts");
}

/** One of Deno's own packages, at the version that is running. */
export async function denoPackage(name: string): Promise<NpmPackage> {
  return (await packagesOf("--no-config", "--no-lock", `npm:${name}@${Deno.version.deno}`))[0];
}
