// A fleet to deploy to. Each test starts its own, so that it can run alone.
import { ctlOf, startCtlFleet } from "../cli/ctl.ts";
import type { FleetOptions, Node } from "../cluster/mod.ts";
import { installShop, leftovers, shopVersion, writeTree } from "./shop.ts";

export const STORE = "/var/lib/bluechi/deployments";
export const UNDONE = /The node is back in its earlier state\n/;

/** A check that waits until /run/pass appears. */
export const GATE =
  "touch /run/checking; until [ -e /run/pass ]; do sleep 0.05; done; rm /run/pass /run/checking";

export interface StageOptions extends FleetOptions {
  /** The version of the shop that every node runs to begin with. */
  shop?: string;
}

/** The node "a" boots the default system, and "b" the oldest that is supported. */
export async function startStage(names: string[], options: StageOptions = {}) {
  const fleet = await startCtlFleet(names, {
    controller: "ours",
    agent: "ours",
    ...options,
    nodes: { b: { base: "bookworm" }, ...options.nodes },
  });
  const [{ main }, ctl] = [fleet, ctlOf(fleet)];
  const [a, b] = ["a", "b"].map((name) => fleet.nodes.find((node) => node.name === name) as Node);

  /** Deploys these files with these options alone. */
  const spawnTree = async (nodes: string, files: Record<string, string>, ...more: string[]) => {
    const root = `/tmp/${crypto.randomUUID()}`;
    await writeTree(main, root, files);
    return ctl.spawn(`deploy ${nodes} ${root}`, ...more);
  };
  /** The same, and restarts the shop. */
  const spawnDeploy: typeof spawnTree = (nodes, files, ...more) =>
    spawnTree(nodes, files, "--restart=shop", "--settle=200ms", ...more);
  const awaitVersion = (node: Node, version: string) =>
    fleet.waitFor(
      `${version} on ${node.name}`,
      async () => await leftovers(node) === "" && await shopVersion(node) === version,
    );

  for (const name of options.shop ? names : []) {
    await installShop(fleet.node(name), options.shop as string);
    await awaitVersion(fleet.node(name), options.shop as string);
  }
  return {
    ...{ fleet, main, a, b, ctl, spawnTree, spawnDeploy, awaitVersion },
    deployTree: async (...args: Parameters<typeof spawnTree>) => (await spawnTree(...args)).wait(),
    deploy: async (...args: Parameters<typeof spawnTree>) => (await spawnDeploy(...args)).wait(),
    awaitCheck: (node: Node) =>
      fleet.waitFor("the check", async () => (await node.run("test -e /run/checking")).code === 0),
    results: async (node: string) =>
      (await ctl.json(`history ${node}`)).map(({ kind, result }) => `${kind} ${result}`),
    [Symbol.asyncDispose]: () => fleet[Symbol.asyncDispose](),
  };
}
