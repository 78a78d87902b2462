import type { Client } from "../../shared/api/client/client.ts";
import { ignoreNotSupported, NotSupportedError } from "../../shared/api/client/errors.ts";
import type { FleetHealth } from "../../shared/api/client/health.ts";
import {
  type ContestedName,
  type NodeDetails,
  type NodeFacts,
  toNodeFacts,
} from "../../shared/api/client/records.ts";

const HEALTH_TIMEOUT_MS = 15_000;

export interface Described extends NodeFacts {
  readonly groups: string[];
  /** Null unless several machines claim its name. */
  readonly contested: ContestedName | null;
}

/** Adds each node's facts and groups. What an older daemon cannot tell stays unknown. */
export async function withFacts<Node extends { name: string }>(
  client: Client,
  nodes: readonly Node[],
): Promise<(Node & Described)[]> {
  const [facts, members = [], contests] = await Promise.all([
    client.listNodeFacts(nodes.map(({ name }) => name)).catch(ignoreNotSupported),
    client.listGroups().catch(ignoreNotSupported),
    client.listContestedNames(),
  ]);
  const pairs = [...members].flatMap(([group, names]) => names.map((name) => ({ group, name })));
  const groups = Map.groupBy(pairs, ({ name }) => name);
  return nodes.map((node) => ({
    ...node,
    ...facts?.get(node.name) ?? toNodeFacts(),
    groups: groups.get(node.name)?.map(({ group }) => group).sort() ?? [],
    contested: contests.get(node.name) ?? null,
  }));
}

export async function readNodes(client: Client): Promise<NodeDetails[]> {
  try {
    return await client.listNodeDetails();
  } catch (error) {
    if (!(error instanceof NotSupportedError)) throw error;
  }
  // The controller is BlueChi 1.2.2, which tells when a node was last seen one node at a time.
  return Promise.all((await client.listNodes()).map(async ({ name, status, ip }) => {
    return { name, status, ip, lastSeen: await client.node(name).api.get("LastSeenTimestamp") };
  }));
}

/** In the order given. To an older controller, no node can tell how it is. */
export async function healthOf(
  client: Client,
  nodes: readonly Pick<NodeDetails, "name" | "status">[],
  polls = false,
): Promise<FleetHealth> {
  return await client.readHealth(nodes.map(({ name }) => name), {
    timeout: HEALTH_TIMEOUT_MS,
    polls,
  })
    .catch(ignoreNotSupported) ?? {
    nodes: nodes.map(({ name, status }) => (
      {
        node: name,
        answer: status === "online" ? "unsupported" : status,
        clockOffset: 0,
        linkLosses: [],
        report: null,
      }
    )),
    certificateLife: 0,
  };
}
