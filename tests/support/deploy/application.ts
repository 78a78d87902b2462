// Applications for the scenarios that deploy one.

import { filesUnder } from "../../../dist/build/tools.ts";
import { CHECKOUT } from "../cluster/paths.ts";
import { System } from "../cluster/system.ts";
import { shop, writeTree } from "./shop.ts";

/** Writes an application to a directory. `files` are by their paths on a node. */
export async function writeApplication(
  system: System,
  directory: string,
  manifest: string,
  files: Record<string, string>,
) {
  await writeTree(system, `${directory}/root`, files);
  await system.writeFile(`${directory}/bluechi.toml`, manifest);
}

/** The shop as an application, whose version is also in each of its files. */
export function writeShopRelease(
  system: System,
  directory: string,
  version: string,
  start?: string,
) {
  const manifest = `name = "shop"\nversion = "${version}"\nunits = ["shop.service"]\n`;
  return writeApplication(system, directory, manifest, shop(version, start));
}

/** Copies one of the examples that the manual ships. */
export async function copyExample(system: System, name: string, directory: string) {
  const example = `${CHECKOUT}/docs/examples/applications/${name}`;
  for (const path of filesUnder(example)) {
    await system.copyIn(`${example}/${path}`, `${directory}/${path}`);
  }
}

/** What `apps` says, as one `node app version state` for each row. */
export async function appsOf(main: System, ...operands: string[]): Promise<string[]> {
  const rows: Record<string, string>[] = JSON.parse(
    await main.mustRun(["bluechi", "ctl", "apps", "--json", ...operands]),
  );
  return rows.map(({ node, app, version, state }) => `${node} ${app} ${version} ${state}`);
}
