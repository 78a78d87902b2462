import { setTimer, type Timer } from "../../shared/async/timers.ts";

/** So many handshakes may be under way, or may have failed lately. */
const BURST = 256;
const REFILL_MS = 100;
const REFILL = 5;
/** How long a failed handshake counts against its address. */
const FORGIVE_MS = 60_000;

interface Peer {
  readonly ip: string;
}

/** The waiting peers of each address, oldest first. The first address has the next turn. */
type Waiting = Map<string, Map<Peer, () => void>>;

/**
 * Limits the TLS handshakes that lead nowhere, since each costs milliseconds of the thread that
 * serves the nodes. One that ends in a registration is not counted, so a fleet returns at full
 * speed. Addresses take turns, and those with a recent failure come last.
 */
export class HandshakeQueue {
  readonly #waiting: Waiting = new Map();
  readonly #waitingAfterFailure: Waiting = new Map();
  readonly #begun = new Set<Peer>();
  readonly #failedAddresses = new Set<string>();
  #allowance = BURST;
  #refill: Timer | undefined;

  /** Resolves when this peer's handshake may begin, or never if it is forgotten first. */
  turnOf(peer: Peer): Promise<void> {
    const queue = this.#failedAddresses.has(peer.ip) ? this.#waitingAfterFailure : this.#waiting;
    return new Promise((begin) => {
      queue.set(peer.ip, (queue.get(peer.ip) ?? new Map()).set(peer, begin));
      this.#give(0);
    });
  }

  succeeded(peer: Peer): void {
    if (this.#begun.delete(peer)) this.#give(1);
  }

  /** For a peer that has gone. If its handshake had begun, that has failed. */
  forget(peer: Peer): void {
    for (const queue of [this.#waiting, this.#waitingAfterFailure]) {
      const peers = queue.get(peer.ip);
      if (peers?.delete(peer) && peers.size === 0) queue.delete(peer.ip);
    }
    if (!this.#begun.delete(peer)) return;
    const failed = this.#failedAddresses;
    if (failed.size === 0) setTimer(() => failed.clear(), FORGIVE_MS).unref();
    failed.add(peer.ip);
  }

  #give(handshakes: number): void {
    this.#allowance = Math.min(this.#allowance + handshakes, BURST);
    while (this.#allowance > 0 && this.#beginNext()) this.#allowance--;
    if (this.#allowance === BURST || this.#refill !== undefined) return;
    this.#refill = setTimer(() => {
      this.#refill = undefined;
      this.#give(REFILL);
    }, REFILL_MS);
    this.#refill.unref();
  }

  #beginNext(): boolean {
    const queue = this.#waiting.size > 0 ? this.#waiting : this.#waitingAfterFailure;
    if (queue.size === 0) return false;
    const [[ip, peers]] = queue;
    const [[peer, begin]] = peers;
    peers.delete(peer);
    queue.delete(ip);
    if (peers.size > 0) queue.set(ip, peers);
    this.#begun.add(peer);
    begin();
    return true;
  }
}
