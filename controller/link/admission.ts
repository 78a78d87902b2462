import type { NodeConfig } from "../../shared/config/mod.ts";
import type { PeerIdentity } from "../fleet/fleet_node.ts";

/** Why a peer may not register as this node. Undefined if it may. */
export function objectionTo(peer: PeerIdentity, node: NodeConfig): string | undefined {
  const names = peer.verified?.certificate.names;
  if (names === undefined && node.requireTls) return "it came without TLS, and RequireTLS is set";
  // Names are compared exactly: a wildcard would let one stolen key be every node.
  if (names !== undefined && !names.includes(node.name)) {
    return `its certificate has the wrong name: it is for ${names.join(", ") || "no node"}`;
  }
  const generation = peer.verified?.certificate.stamp?.generation ?? 0;
  if (generation < node.certificateGeneration) return "its certificate has been evicted";
  const required = node.requiredSelinuxContext;
  if (required !== undefined) {
    const type = peer.selinuxLabel?.split(":")[2];
    if (type === undefined) return `no SELinux label could be read, and ${required} is required`;
    if (type !== required) return `its SELinux type is ${type}, and ${required} is required`;
  }
  return undefined;
}
