import { NotSupportedError } from "../../../shared/api/client/errors.ts";
import type { Client, NodeDetails } from "../../../shared/api/client/mod.ts";
import { plainIp } from "../../../shared/text/ip_address.ts";
import { type NodeState, setOnline } from "../model/fleet_state.ts";
import { type ControllerWatch, PROMPTLY } from "./controller_watch.ts";
import type { UnitLister } from "./unit_lister.ts";

/** Heartbeats cause no signal, so last-seen times are polled. That also finds a hung controller. */
const POLL_MS = 4000;
const CALLS_AT_ONCE = 16;

async function readNodes(client: Client): Promise<NodeDetails[]> {
  try {
    return await client.listNodeDetails(PROMPTLY);
  } catch (error) {
    if (!(error instanceof NotSupportedError)) throw error;
  }
  const nodes = await client.listNodes(PROMPTLY);
  const details: NodeDetails[] = [];
  for (let start = 0; start < nodes.length; start += CALLS_AT_ONCE) {
    const batch = nodes.slice(start, start + CALLS_AT_ONCE).map(async (node) => {
      const lastSeen = await client.node(node.name).api.get("LastSeenTimestamp", PROMPTLY);
      return { ...node, lastSeen };
    });
    details.push(...await Promise.all(batch));
  }
  return details;
}

/** Follows the nodes, and lists the units of each one that comes online. */
export async function followNodes(
  watch: ControllerWatch,
  lister: UnitLister,
  onOffline: () => void,
): Promise<void> {
  const { client, state } = watch;
  // Nodes from before a reconnection stay on the page, but none of their state is reused.
  let nodes = new Map<string, NodeState>();
  /** The statuses signalled since the current reading began. They may be newer than it. */
  const signalled = new Map<string, boolean>();

  const update = (node: NodeState, online: boolean): void => {
    if (!setOnline(node, online)) return;
    if (online) lister.request(node);
    else onOffline();
  };
  const reread = watch.coalesce(async () => {
    signalled.clear();
    const [rows, contests] = await Promise.all([
      readNodes(client),
      client.listContestedNames(PROMPTLY),
    ]);
    state.contests = contests;
    state.nodes = nodes = new Map(rows.map(({ name, status, ip, lastSeen }) => {
      const node = nodes.get(name) ?? { name, address: "", lastSeen: 0, units: null, problem: "" };
      // An offline node keeps its last address: that is where to go looking for it.
      if (ip !== "" || status === "online") node.address = plainIp(ip);
      node.lastSeen = Number(lastSeen / 1000n);
      update(node, signalled.get(name) ?? status === "online");
      return [name, node];
    }));
  });

  const changes = await client.nodeChanges();
  await client.fleet.on("NodesChanged", reread);
  watch.spawn(async () => {
    for await (const { node: name, status } of changes) {
      const node = nodes.get(name);
      signalled.set(name, status === "online");
      if (node) update(node, status === "online");
      state.changed();
      reread();
    }
  });
  await reread();
  watch.spawn(async () => {
    while (watch.open) {
      await watch.sleep(POLL_MS).then(reread);
      // A daemon-reload can change descriptions and load states without a signal, so poll those
      // too.
      for (const name of state.watchedNodes) {
        const node = nodes.get(name);
        if (node?.units) lister.request(node);
      }
    }
  });
}
