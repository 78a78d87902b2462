/** A rival that has not tried for this long is forgotten. A refused agent tries every few seconds. */
const FORGET_AFTER_MS = 60_000;
const MAX_RIVALS = 8;

/** A machine that asks for a node's name. */
export interface Claimant {
  readonly address: string;
  /** It differs between copies of one disk, and changes at each boot. An agent before 0.3.0 has none. */
  readonly boot?: string;
  /** It says that it has been refused as a rival, perhaps by a controller that has since restarted. */
  readonly wasRefused?: boolean;
}

function isSameMachine(a: Claimant, b: Claimant): boolean {
  return a.boot === undefined || b.boot === undefined ? a.address === b.address : a.boot === b.boot;
}

/**
 * The machines that claim one node's name. The one that had it first keeps it, also while it is away.
 * Otherwise two copies of a disk would take turns, and each would get half of the node's work.
 */
export class Contest {
  readonly #now: () => number;
  #holder: Claimant | undefined;
  /** With the time of each one's last attempt. */
  #rivals: [Claimant, number][] = [];

  constructor(now: () => number = () => performance.now()) {
    this.#now = now;
  }

  /** Empty if that is not known. */
  get holderAddress(): string {
    return this.#holder?.address ?? "";
  }

  /** Empty unless the name is contested. */
  get rivalAddresses(): string[] {
    return this.#presentRivals().map(([{ address }]) => address);
  }

  /** @param isLinked Whether the holder has a link that answers. */
  judge(claimant: Claimant, isLinked: boolean): "accepted" | "same machine" | "rival" {
    const holder = this.#holder;
    if (holder !== undefined && isSameMachine(holder, claimant)) {
      if (isLinked) return "same machine";
    } else {
      // A rival that has rebooted is known only by its address.
      const isIt = ([rival]: [Claimant, number]): boolean =>
        isSameMachine(rival, claimant) ||
        (rival.address === claimant.address && rival.address !== holder?.address);
      const rivals = this.#presentRivals();
      if (isLinked || claimant.wasRefused || rivals.some(isIt)) {
        // An address alone may be the holder's own second one, so it does not bar a machine for ever.
        const counts = isLinked || claimant.boot !== undefined;
        if (counts) {
          this.#rivals = [...rivals.filter((it) => !isIt(it)).slice(1 - MAX_RIVALS), [
            claimant,
            this.#now(),
          ]];
        }
        return "rival";
      }
    }
    this.#holder = claimant;
    return "accepted";
  }

  #presentRivals(): [Claimant, number][] {
    return this.#rivals.filter(([, time]) => this.#now() - time < FORGET_AFTER_MS);
  }
}
