export const CLEAR_SCREEN = "\x1b[2J\x1b[0;0H";

/** Draws when asked. Requests that come during a drawing share the next one. */
export class Redrawer {
  #stale = Promise.withResolvers<void>();

  request(): void {
    this.#stale.resolve();
  }

  /** Ends only when `draw` throws. */
  async run(draw: () => Promise<void>): Promise<never> {
    while (true) {
      await this.#stale.promise;
      this.#stale = Promise.withResolvers();
      await draw();
    }
  }
}
