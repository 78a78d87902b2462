import type { Client } from "../../../shared/api/client/mod.ts";
import { delay } from "../../../shared/async/delay.ts";
import type { FleetState } from "../model/fleet_state.ts";

/** A controller that takes longer than this over a question about itself counts as lost. */
export const PROMPTLY = { timeout: 10_000 };

/** The least time between two readings of one list, however fast it changes. */
const REREAD_PAUSE_MS = 150;

/** The tasks that follow one run of the controller. The first failure of any ends them all. */
export class ControllerWatch {
  readonly client: Client;
  readonly state: FleetState;
  /** Resolves with that failure. */
  readonly ended: Promise<unknown>;
  readonly #end = new AbortController();

  constructor(client: Client, state: FleetState) {
    this.client = client;
    this.state = state;
    this.ended = new Promise((resolve) => this.#end.signal.onabort = () => resolve(this.reason));
  }

  get open(): boolean {
    return !this.#end.signal.aborted;
  }

  get reason(): unknown {
    return this.#end.signal.reason;
  }

  end(reason: unknown): void {
    this.#end.abort(reason);
  }

  spawn(task: () => Promise<void>): void {
    if (this.open) task().catch((error: unknown) => this.end(error));
  }

  /** Rejects if the watch is over by then. */
  async sleep(milliseconds: number): Promise<void> {
    await delay(milliseconds);
    this.#end.signal.throwIfAborted();
  }

  /** Wraps `read` so that any number of calls during one reading cause just one more. */
  coalesce(read: () => Promise<void>): () => Promise<void> {
    let rested: Promise<void> = Promise.resolve();
    let next: Promise<void> | undefined;
    return () => {
      if (next) return next;
      const reading = next = rested.then(async () => {
        next = undefined;
        await read();
        this.state.changed();
      });
      rested = reading.then(() => this.sleep(REREAD_PAUSE_MS));
      rested.catch((error: unknown) => this.end(error));
      return reading;
    };
  }
}
