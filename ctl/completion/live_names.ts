import { Client } from "../../shared/api/client/client.ts";
import { ignoreNotSupported } from "../../shared/api/client/errors.ts";
import { deadline } from "../../shared/async/deadline.ts";
import { excerpt } from "../../shared/text/excerpt.ts";
import { type BusPlace, connectForFleet } from "../cli/connect.ts";
import { groupsFor, matchNodes } from "../fleet/rollout/selection.ts";

export interface Candidate {
  readonly word: string;
  readonly description?: string;
}

/** A shell waits for the answer. Listing unit files takes seconds on a busy node. */
const ANSWER_TIMEOUT_MS = 10_000;

/** Nodes that one pattern selects mostly have the same units. */
const NODES_ASKED = 4;

/** A node chooses its units' names, and a candidate ends up on a command line. */
const SHELL_SAFE = /^@?[\p{L}\p{N}_][\p{L}\p{N}_:.@\\-]*$/u;

async function unitsOf(client: Client, operand: string): Promise<Candidate[]> {
  const all = await client.listNodes();
  const known = all.map(({ name }) => name);
  const chosen = new Set(matchNodes(operand, known, await groupsFor(client, operand, known)));
  const nodes = all.filter(({ name, status }) => status === "online" && chosen.has(name))
    .slice(0, NODES_ASKED).map(({ name }) => name);
  const lists = await Promise.all(nodes.map(async (name) => {
    const node = client.node(name);
    const [units, files] = await Promise.all([node.listUnits(), node.listUnitFiles()]);
    return [...units.map(({ name }) => name), ...files.map(({ path }) => path.replace(/.*\//, ""))];
  }));
  return [...new Set(lists.flat())].sort().map((word) => ({ word }));
}

async function nodesAndGroups(client: Client): Promise<Candidate[]> {
  const [nodes, groups = []] = await Promise.all([
    client.listNodes(),
    client.listGroups().catch(ignoreNotSupported),
  ]);
  return [
    ...nodes.map(({ name, status }) => ({ word: name, description: status })),
    ...[...groups].map(([name, members]) => ({
      word: `@${name}`,
      description: excerpt(members.join()),
    })),
  ];
}

async function ask(
  kind: "nodes" | "units" | "jobs",
  nodes: string,
  place: BusPlace,
): Promise<Candidate[]> {
  const client = new Client(await connectForFleet(place, "own", { neverAsks: true }));
  if (kind === "units") return unitsOf(client, nodes);
  if (kind === "nodes") return nodesAndGroups(client);
  return (await client.listJobs()).map(({ id, node, unit, type }) => {
    return { word: String(id), description: `${type} ${unit} on ${node}` };
  });
}

/** Names from the running fleet; none if it cannot be asked in time. */
export async function liveNames(...question: Parameters<typeof ask>): Promise<Candidate[]> {
  const names = await deadline(ask(...question), { timeout: ANSWER_TIMEOUT_MS }).catch(() => []);
  return names.filter(({ word }) => SHELL_SAFE.test(word));
}
