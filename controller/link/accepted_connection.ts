import { closeQuietly, type Transport } from "../../shared/dbus/transport.ts";
import type { Proof } from "../../shared/link/tls/tls_context.ts";

/** What the transport vouches for about a peer. */
export interface PeerIdentity {
  /** Empty on a Unix socket. */
  readonly ip: string;
  /** The SELinux label of a Unix peer, where one was asked for and could be read. */
  readonly selinuxLabel?: string;
  /** Present if it came over TLS. */
  readonly proof?: Proof;
}

/** A connection that a listener has just accepted. */
export interface Arrival {
  readonly ip: string;
  /** Does whatever comes before D-Bus, which is the TLS handshake or nothing. */
  open(): Promise<[Transport, PeerIdentity]>;
  /** Can be called at any time, and more than once. */
  close(): void;
}

/** Where listeners bring their connections. */
export interface Reception {
  admit(arrival: Arrival): void;
  /** Frees a descriptor, if any is held by a peer that has not registered. */
  makeRoom(): void;
}

export function plainArrival(transport: Transport, peer: PeerIdentity): Arrival {
  return {
    ip: peer.ip,
    open: () => Promise.resolve([transport, peer]),
    close: () => closeQuietly(transport),
  };
}

export function describePeer({ ip }: PeerIdentity): string {
  return ip || "a Unix socket";
}
