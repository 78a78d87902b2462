import { setTimer, type Timer } from "../../shared/async/timers.ts";

/** Tells when something has not been in use for a while. */
export class IdleTimer {
  readonly expired: Promise<void>;
  readonly #expiry = Promise.withResolvers<void>();
  #idleMs: number;
  #timer: Timer | undefined;
  #holders = 0;

  constructor(idleMs: number) {
    this.expired = this.#expiry.promise;
    this.#idleMs = idleMs;
    this.#restart();
  }

  /** It is in use until the result is disposed of. */
  hold(): Disposable {
    this.#holders++;
    this.#restart();
    return {
      [Symbol.dispose]: () => {
        this.#holders--;
        this.#restart();
      },
    };
  }

  /** It expires as soon as it is not in use. */
  hurry(): void {
    this.#idleMs = 0;
    this.#restart();
  }

  #restart(): void {
    this.#timer?.cancel();
    this.#timer = this.#holders === 0 ? setTimer(this.#expiry.resolve, this.#idleMs) : undefined;
  }
}
