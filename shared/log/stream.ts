import { fullTime } from "../text/time.ts";
import { Backlog } from "./backlog.ts";
import type { LogEntry } from "./entry.ts";

export interface Writer {
  write(bytes: Uint8Array): Promise<number>;
  writeSync(bytes: Uint8Array): number;
}

const MAX_CHUNK = 65_536;

const encoder = new TextEncoder();

/** Writes lines to stderr off the main thread, so that a pipe nobody reads stalls only the log. */
export class Stream {
  readonly #backlog = new Backlog();
  readonly #writer: Writer;
  #state: "idle" | "scheduled" | "writing" = "idle";

  constructor(writer: Writer) {
    this.#writer = writer;
  }

  get idle(): boolean {
    return this.#state === "idle";
  }

  write(entry: LogEntry): void {
    this.#backlog.add(entry);
    if (!this.idle) return;
    this.#state = "scheduled";
    queueMicrotask(() => this.#pump());
  }

  /** Writes the backlog before the process ends, unless an earlier write may be stuck. */
  drain(): void {
    if (this.#state === "writing") return;
    try {
      for (let bytes = this.#nextChunk(); bytes.length > 0;) {
        bytes = this.#after(bytes, this.#writer.writeSync(bytes));
      }
    } catch {
      // There is nowhere left to report it.
    }
  }

  async #pump(): Promise<void> {
    this.#state = "writing";
    for (let bytes = this.#nextChunk(); bytes.length > 0;) {
      // A closed stderr loses its lines; the daemon goes on.
      bytes = this.#after(bytes, await this.#writer.write(bytes).catch(() => bytes.length));
    }
    this.#state = "idle";
  }

  #after(bytes: Uint8Array, written: number): Uint8Array<ArrayBuffer> {
    return written < bytes.length ? bytes.slice(written) : this.#nextChunk();
  }

  #nextChunk(): Uint8Array<ArrayBuffer> {
    let text = "";
    for (let entry; text.length < MAX_CHUNK && (entry = this.#backlog.peek());) {
      text += formatLine(entry);
      this.#backlog.shift();
    }
    return encoder.encode(text);
  }
}

function formatLine({ time, severity, message, site }: LogEntry): string {
  const text = site === undefined ? `: ${message}` : `${site}\tmsg="${message}"`;
  return `${fullTime(BigInt(time) * 1000n)} ${severity}\t${text}\n`;
}
