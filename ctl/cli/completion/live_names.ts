import { Client } from "../../../shared/api/client/client.ts";
import { deadline } from "../../../shared/async/deadline.ts";
import { matchNodes } from "../../fleet/rollout/selection.ts";
import { connectForFleet } from "../connect.ts";

export interface Candidate {
  readonly word: string;
  readonly description?: string;
}

/** A shell waits for the answer. Listing unit files takes seconds on a busy node. */
const ANSWER_TIMEOUT_MS = 10_000;

/** Nodes that one pattern selects mostly have the same units. */
const NODES_ASKED = 4;

/** A node chooses its units' names, and a candidate ends up on a command line. */
const SHELL_SAFE = /^[\p{L}\p{N}_][\p{L}\p{N}_:.@\\-]*$/u;

async function unitsOf(client: Client, operand: string): Promise<Candidate[]> {
  const online = (await client.listNodes()).filter(({ status }) => status === "online");
  const nodes = matchNodes(operand, online.map(({ name }) => name)).slice(0, NODES_ASKED);
  const lists = await Promise.all(nodes.map(async (name) => {
    const node = client.node(name);
    const [units, files] = await Promise.all([node.listUnits(), node.listUnitFiles()]);
    return [...units.map(({ name }) => name), ...files.map(({ path }) => path.replace(/.*\//, ""))];
  }));
  return [...new Set(lists.flat())].sort().map((word) => ({ word }));
}

async function ask(
  kind: "nodes" | "units" | "jobs",
  nodes: string,
  user: boolean,
): Promise<Candidate[]> {
  const client = new Client(await connectForFleet(user ? "user" : "system", "own"));
  if (kind === "units") return unitsOf(client, nodes);
  if (kind === "nodes") {
    return (await client.listNodes()).map(({ name, status }) => ({
      word: name,
      description: status,
    }));
  }
  return (await client.listJobs()).map(({ id, node, unit, type }) => {
    return { word: String(id), description: `${type} ${unit} on ${node}` };
  });
}

/** Names from the running fleet; none if it cannot be asked in time. */
export async function liveNames(...question: Parameters<typeof ask>): Promise<Candidate[]> {
  const names = await deadline(ask(...question), { timeout: ANSWER_TIMEOUT_MS }).catch(() => []);
  return names.filter(({ word }) => SHELL_SAFE.test(word));
}
