// Keeps the details and the log of the chosen unit current.
/// <reference lib="dom" />
import type { LogRow, LogUpdate, UnitReport } from "./view.ts";

const REPORT_PAUSE_MS = 4000;
const RETRY_MS = 2000;
/** A quiet log sends an empty update every 10 seconds. */
const SILENCE_MS = 35_000;
const KEPT_ROWS = 500;

/** Asks again and again, since memory and processes change without a signal. */
export class ReportFeed {
  latest?: UnitReport;
  #query = "";
  #version = "";
  #run = new AbortController();
  readonly #onChange: () => void;

  constructor(onChange: () => void) {
    this.#onChange = onChange;
  }

  /** An empty query stops it. Another `version` of the same query makes it ask at once. */
  follow(query: string, version: string): void {
    if (query === this.#query && version === this.#version) return;
    if (query !== this.#query) this.latest = undefined;
    [this.#query, this.#version] = [query, version];
    this.#run.abort();
    this.#run = new AbortController();
    if (query !== "") this.#poll(query, this.#run.signal);
  }

  async #poll(query: string, signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const report: UnitReport = await fetch(`details?${query}`, { signal })
        .then(async (reply) => reply.ok ? reply.json() : { problem: await reply.text() })
        .catch(() => ({ problem: "The dashboard server does not answer" }));
      if (signal.aborted) return;
      this.latest = report;
      this.#onChange();
      await new Promise((resolve) => setTimeout(resolve, REPORT_PAUSE_MS));
    }
  }
}

export class LogFeed {
  /** Each with a number that stays the same as older rows go. */
  rows: (LogRow & { readonly id: number })[] = [];
  /** Why the rows are not current. */
  problem: string | undefined;
  #query = "";
  #lastId = 0;
  #source?: EventSource;
  #timer?: ReturnType<typeof setTimeout>;
  readonly #onChange: () => void;

  constructor(onChange: () => void) {
    this.#onChange = onChange;
  }

  get isOn(): boolean {
    return this.#query !== "";
  }

  /** An empty query stops it. */
  follow(query: string): void {
    if (query === this.#query) return;
    [this.#query, this.rows, this.problem] = [query, [], undefined];
    this.#stop();
    if (query !== "") this.#open();
    this.#onChange();
  }

  #open(): void {
    let isFirst = true;
    this.#source = new EventSource(`log?${this.#query}`);
    this.#source.onerror = () =>
      this.#retry("The dashboard server is unreachable, or has too many logs open");
    this.#source.onmessage = ({ data }) => {
      const { rows, problem }: LogUpdate = JSON.parse(data);
      if (problem !== undefined) return this.#retry(problem);
      // Each stream begins with the last lines again.
      const kept = isFirst ? [] : this.rows;
      this.rows = [...kept, ...rows.map((row) => ({ ...row, id: ++this.#lastId }))].slice(
        -KEPT_ROWS,
      );
      [isFirst, this.problem] = [false, undefined];
      clearTimeout(this.#timer);
      this.#timer = setTimeout(
        () => this.#retry("The dashboard server has stopped responding"),
        SILENCE_MS,
      );
      this.#onChange();
    };
  }

  #retry(problem: string): void {
    this.#stop();
    this.problem = problem;
    this.#timer = setTimeout(() => this.#open(), RETRY_MS);
    this.#onChange();
  }

  #stop(): void {
    this.#source?.close();
    clearTimeout(this.#timer);
  }
}
