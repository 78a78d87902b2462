import type { Transport } from "../../shared/dbus/transport.ts";

/** What the transport vouches for about a peer. */
export interface PeerIdentity {
  /** Empty on a Unix socket. */
  readonly ip: string;
  /** The SELinux label of a Unix peer, where one was asked for and could be read. */
  readonly selinuxLabel?: string;
}

/** A connection that a listener has just accepted. */
export interface Arrival {
  readonly transport: Transport;
  readonly peer: PeerIdentity;
}

/** Where listeners bring their connections. */
export interface Reception {
  admit(arrival: Arrival): void;
  /** Frees a descriptor, if any is held by a peer that has not registered. */
  makeRoom(): void;
}

export function describePeer({ ip }: PeerIdentity): string {
  return ip || "a Unix socket";
}
