import type { NodeConfig } from "../shared/config/mod.ts";
import type { PeerIdentity } from "./listeners/arrival.ts";

/** Why a peer may not be this node, if there is a reason. */
export function objectionTo(peer: PeerIdentity, node: NodeConfig): string | undefined {
  const required = node.requiredSelinuxContext;
  if (required !== undefined) {
    const type = peer.selinuxLabel?.split(":")[2];
    if (type === undefined) return `no SELinux label could be read, and ${required} is required`;
    if (type !== required) return `its SELinux type is ${type}, and ${required} is required`;
  }
  return undefined;
}
