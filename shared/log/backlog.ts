import { type LogEntry, makeEntry } from "./entry.ts";

/** In characters, with a flat charge per entry: some 25,000 ordinary lines. */
const CAPACITY = 4 << 20;
const ENTRY_OVERHEAD = 100;
/** Room that only audit records may take, so that a flood of other lines cannot push them out. */
const AUDIT_RESERVE = 1 << 20;

/** The entries that a destination has yet to take. When full it drops new ones, and says so. */
export class Backlog {
  #entries: LogEntry[] = [];
  #head = 0;
  #size = 0;
  #dropped = 0;

  add(entry: LogEntry): void {
    const capacity = entry.severity === "NOTICE" ? CAPACITY + AUDIT_RESERVE : CAPACITY;
    if (this.#size + sizeOf(entry) > capacity) this.#dropped++;
    else this.#push(entry);
  }

  /** The oldest entry, which stays until `shift` removes it. */
  peek(): LogEntry | undefined {
    return this.#entries[this.#head];
  }

  shift(): void {
    this.#size -= sizeOf(this.#entries[this.#head++]);
    if (this.#head * 2 >= this.#entries.length) {
      this.#entries = this.#entries.slice(this.#head);
      this.#head = 0;
    }
    if (this.#dropped > 0 && this.#size < CAPACITY / 2) {
      const message = `Dropped ${this.#dropped} log messages: the log was not read fast enough`;
      this.#dropped = 0;
      this.#push(makeEntry("WARN", message));
    }
  }

  #push(entry: LogEntry): void {
    this.#entries.push(entry);
    this.#size += sizeOf(entry);
  }
}

function sizeOf(entry: LogEntry): number {
  return entry.message.length + entry.fields.length + ENTRY_OVERHEAD;
}
