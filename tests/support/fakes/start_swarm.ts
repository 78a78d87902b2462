// The caller's side of swarm.ts.
import type { Node, Process } from "../cluster/mod.ts";

const SWARM = new URL("./swarm.ts", import.meta.url);

/** The config sections that allow a swarm's nodes, in a form that the reference reads too. */
export function swarmSections(count: number): string {
  return Array.from({ length: count }, (_, i) => `[node sim-${i}]\nAllowed=true\n`).join("");
}

/** @param authority A `bluechi cert` directory with their certificates, for TLS. */
export function startSwarm(main: Node, count: number, units: number, authority?: string): Process {
  const args = [`${count}`, `${units}`, ...authority ? [authority] : []];
  return main.spawnScript(SWARM, args, { stdin: "open" });
}

export async function linksLost(swarm: Process): Promise<number> {
  swarm.stdout = "";
  await swarm.write("\n");
  return Number((await swarm.awaitLine(/^lost/)).split(" ")[1]);
}
