import { socketOption, sockets, textOf } from "../../../shared/link/descriptors.ts";

const SO_ACCEPTCONN = 30;
const SO_PEERSEC = 31;
const SO_COOKIE = 57;

/** Wider than any run of free descriptors that a controller can have. */
const SEARCH_GAP = 32_768;

/** The security label of whoever is at the other end of a Unix socket. */
export function peerLabel(descriptor: number): string | undefined {
  const label = socketOption(descriptor, SO_PEERSEC);
  return label && textOf(label);
}

/**
 * Reads the SELinux label of a connection that a Unix listener has just accepted. Deno hides its
 * descriptor, so this looks for the one socket that is new since the last call. If there is not
 * exactly one, there is no label.
 */
export class PeerLabels {
  readonly #path: string;
  #seen = new Set<string>();

  constructor(path: string) {
    this.#path = path;
  }

  ofNewest(): string | undefined {
    const accepted = new Map<string, number>();
    for (const [descriptor, name] of sockets(SEARCH_GAP)) {
      if (!("path" in name) || name.path !== this.#path) continue;
      if (socketOption(descriptor, SO_ACCEPTCONN)?.some(Boolean)) continue;
      accepted.set(String(socketOption(descriptor, SO_COOKIE)), descriptor);
    }
    const unseen = [...accepted].filter(([cookie]) => !this.#seen.has(cookie));
    this.#seen = new Set(accepted.keys());
    return unseen.length === 1 ? peerLabel(unseen[0][1]) : undefined;
  }
}
