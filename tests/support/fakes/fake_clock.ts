interface Timer {
  dueAt: number;
  readonly period: number | undefined;
  readonly run: () => void;
}

/** Stands in for the timers and for both clocks, until it is disposed. */
export class FakeClock implements Disposable {
  /** Whole, so that sums of delays are exact. */
  #monotonic = Math.ceil(performance.now());
  #wallOffset = Date.now() - this.#monotonic;
  #lastId = 0;
  readonly #timers = new Map<number, Timer>();
  readonly #undo = new DisposableStack();

  constructor() {
    const add = (run: () => void, ms: number, period?: number) => {
      this.#timers.set(++this.#lastId, { dueAt: this.#monotonic + ms, period, run });
      return { id: this.#lastId, unref() {} };
    };
    const clear = (timer?: { id: number }) => timer && this.#timers.delete(timer.id);
    this.#replace(globalThis, "setTimeout", (run: () => void, ms: number) => add(run, ms));
    this.#replace(globalThis, "setInterval", (run: () => void, ms: number) => add(run, ms, ms));
    this.#replace(globalThis, "clearTimeout", clear);
    this.#replace(globalThis, "clearInterval", clear);
    this.#replace(performance, "now", () => this.#monotonic);
    this.#replace(Date, "now", () => Math.round(this.#monotonic + this.#wallOffset));
  }

  /** Sets the wall clock forward or back, as NTP or an administrator would. */
  jump(ms: number): void {
    this.#wallOffset += ms;
  }

  /** Lets time pass in which this process does not run. */
  freeze(ms: number): void {
    this.#monotonic += ms;
  }

  /** Lets time pass. Each timer's consequences play out before the next one fires. */
  async advance(ms: number): Promise<void> {
    const end = this.#monotonic + ms;
    for (;;) {
      await new Promise((resume) => setImmediate(resume));
      const [id, timer] = [...this.#timers].sort(([, a], [, b]) => a.dueAt - b.dueAt)[0] ?? [];
      if (timer === undefined || timer.dueAt > end) break;
      this.#monotonic = Math.max(this.#monotonic, timer.dueAt);
      if (timer.period === undefined) this.#timers.delete(id);
      else timer.dueAt = this.#monotonic + timer.period;
      timer.run();
    }
    this.#monotonic = end;
  }

  [Symbol.dispose](): void {
    this.#undo.dispose();
  }

  #replace(owner: object, name: string, value: unknown): void {
    const original = Reflect.get(owner, name);
    Reflect.set(owner, name, value);
    this.#undo.defer(() => Reflect.set(owner, name, original));
  }
}
