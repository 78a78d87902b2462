import { setTimer, type Timer } from "../../shared/async/timers.ts";

export interface CheckOptions {
  /** How long the subject may take to come online. */
  waitMs: number;
  /** Whether to go on watching once it has. */
  monitor: boolean;
  /** How long the agent may be offline during a switch of controller. */
  switchTimeoutMs: number;
}

export interface Outcome {
  online: boolean;
  /** Why the state could not be read, where that says more than "offline". */
  trouble?: string;
}

/** Decides, from what is seen of the subject over time, when the check is over and how it ended. */
export class OnlineCheck {
  readonly #checkOptions: CheckOptions;
  readonly #result = Promise.withResolvers<Outcome>();
  /** Whether the latest word came from the daemon, and not from its absence. */
  hasAnswer = false;
  /** Undefined until the state is first known. Even `--wait=0` waits for that. */
  #latest: Outcome | undefined;
  #waiting: boolean;
  #monitoring = false;
  readonly #waitTimer: Timer | undefined;
  #switchTimer: Timer | undefined;

  constructor(checkOptions: CheckOptions) {
    this.#checkOptions = checkOptions;
    this.#waiting = checkOptions.waitMs > 0;
    if (this.#waiting) this.#waitTimer = setTimer(() => this.#endWait(), checkOptions.waitMs);
  }

  get outcome(): Promise<Outcome> {
    return this.#result.promise;
  }

  /** The daemon has said what the state is. */
  sawStatus(online: boolean): void {
    this.hasAnswer = true;
    if (online && this.#latest?.online === false) this.#forgetSwitch();
    this.#judge({ online });
  }

  /** The daemon is gone or does not answer. That counts as offline even during a switch. */
  sawNothing(trouble?: string): void {
    this.hasAnswer = false;
    this.#forgetSwitch();
    this.#judge({ online: false, trouble });
  }

  /** The agent is about to leave its controller for another. */
  sawSwitch(): void {
    if (!this.#monitoring || this.#checkOptions.switchTimeoutMs === 0) return;
    // The time counts from the first switch, however many addresses the agent then tries.
    if (this.#latest?.online === false) return;
    this.#forgetSwitch();
    this.#switchTimer = setTimer(() => {
      this.#switchTimer = undefined;
      if (!this.#latest?.online) this.concludeNow();
    }, this.#checkOptions.switchTimeoutMs);
  }

  concludeNow(): void {
    this.#waitTimer?.cancel();
    this.#forgetSwitch();
    this.#result.resolve(this.#latest ?? { online: false });
  }

  #judge(seen: Outcome): void {
    this.#latest = seen;
    if (seen.online && this.#checkOptions.monitor) {
      this.#monitoring = true;
      this.#waiting = false;
    } else if (seen.online || (!this.#waiting && this.#switchTimer === undefined)) {
      this.concludeNow();
    }
  }

  #endWait(): void {
    this.#waiting = false;
    if (this.#latest && !this.#monitoring) this.concludeNow();
  }

  #forgetSwitch(): void {
    this.#switchTimer?.cancel();
    this.#switchTimer = undefined;
  }
}
