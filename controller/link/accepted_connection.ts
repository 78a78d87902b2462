import { closeQuietly, type Transport } from "../../shared/dbus/connection/transport.ts";
import type { PeerIdentity } from "../fleet/fleet_node.ts";

/** A connection that a listener has just accepted. */
export interface AcceptedConnection {
  readonly ip: string;
  readonly isTls: boolean;
  /** Does whatever comes before D-Bus, which is the TLS handshake or nothing. */
  open(): Promise<[Transport, PeerIdentity]>;
  /** Can be called at any time, and more than once. */
  close(): void;
}

/** Where listeners bring their connections. */
export interface ConnectionQueue {
  admit(accepted: AcceptedConnection): void;
  /** Frees a descriptor, if any is held by a peer that has not registered. */
  makeRoom(): void;
}

export function plainConnection(transport: Transport, peer: PeerIdentity): AcceptedConnection {
  return {
    ip: peer.ip,
    isTls: false,
    open: () => Promise.resolve([transport, peer]),
    close: () => closeQuietly(transport),
  };
}

export function describePeer({ ip }: PeerIdentity): string {
  return ip || "a Unix socket";
}
