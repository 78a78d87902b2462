import { log } from "../../shared/log/mod.ts";

/** Logs the attempts on one controller. After too many, it logs only a new kind of failure. */
export class RetryLog {
  readonly #address: string;
  readonly #retriesUntilQuiet: number;
  #retries = 0;
  #lastFailure = "";

  constructor(address: string, retriesUntilQuiet: number) {
    this.#address = address;
    this.#retriesUntilQuiet = retriesUntilQuiet;
  }

  get isQuiet(): boolean {
    return this.#retriesUntilQuiet > 0 && this.#retries >= this.#retriesUntilQuiet;
  }

  attempting(): void {
    if (this.isQuiet) return;
    if (this.#retries > 0) log.info(`Trying to connect to controller (try ${this.#retries})`);
    else log.info(`Connecting to controller on ${this.#address}`);
  }

  /** `errorName` is that of the controller's refusal, if it refused. `doctor` reads it. */
  failed(why: string, errorName: string): void {
    const wasQuiet = this.isQuiet;
    if (!wasQuiet || why !== this.#lastFailure) {
      const what = this.#retries === 0
        ? "Initial controller connection"
        : "Agent connection attempt";
      log.error(`${what} failed, retrying: ${why} (${this.#address})`, {
        BLUECHI_ERROR: errorName,
      });
    }
    this.#lastFailure = why;
    this.#retries++;
    if (this.isQuiet && !wasQuiet) {
      log.info(`Quieting down logs after connection retry failed ${this.#retries}x...`);
    }
  }
}
