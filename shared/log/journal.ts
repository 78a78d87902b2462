import { setTimer } from "../async/timers.ts";
import { datagramSender, type SendDatagram } from "../os/datagram.ts";
import { Backlog } from "./backlog.ts";
import { type LogEntry, PRIORITIES } from "./entry.ts";

const JOURNAL_SOCKET = "/run/systemd/journal/socket";

/** Entries wait this long, so that the work they describe goes out first and has the CPU. */
const DELAY_MS = 20;
const MAX_RETRY_MS = 250;
/** Keeps one turn of the event loop to a few milliseconds. */
const MAX_BATCH = 256;

const encoder = new TextEncoder();

/** Writes to journald in its native protocol, without ever waiting for it. */
export class Journal {
  identifier = "bluechi";
  readonly #unmade: (() => LogEntry)[] = [];
  readonly #backlog = new Backlog();
  readonly #send: SendDatagram;
  readonly #fallback: (entry: LogEntry) => void;
  #scheduled = false;

  /** `fallback` gets each entry for which no journal is there. The next entry tries again. */
  constructor(fallback: (entry: LogEntry) => void, socketPath = JOURNAL_SOCKET) {
    this.#send = datagramSender(socketPath);
    this.#fallback = fallback;
  }

  get idle(): boolean {
    return this.#unmade.length === 0 && this.#backlog.peek() === undefined;
  }

  /** Even the entry's text is put together only after the delay. */
  write(make: () => LogEntry): void {
    this.#unmade.push(make);
    if (!this.#scheduled) this.#schedule(DELAY_MS);
  }

  /** Sends what the journal will take right now, and returns how many entries that was. */
  drain(limit = Infinity): number {
    for (const make of this.#unmade.splice(0)) this.#backlog.add(make());
    let count = 0;
    for (let entry; count < limit && (entry = this.#backlog.peek()); count++) {
      const delivery = this.#send(this.#encode(entry));
      if (delivery === "full") break;
      if (delivery === "unreachable") this.#fallback(entry);
      this.#backlog.shift();
    }
    return count;
  }

  #schedule(delayMs: number): void {
    this.#scheduled = true;
    setTimer(() => {
      const progressed = this.drain(MAX_BATCH) > 0;
      if (this.idle) this.#scheduled = false;
      else this.#schedule(progressed ? 1 : Math.min(delayMs * 2, MAX_RETRY_MS));
    }, delayMs).unref();
  }

  // No value holds a newline, so the protocol's length-prefixed form is never needed.
  #encode({ severity, message, fields }: LogEntry): Uint8Array<ArrayBuffer> {
    return encoder.encode(
      `MESSAGE=${message}\nPRIORITY=${PRIORITIES[severity]}\n` +
        `SYSLOG_IDENTIFIER=${this.identifier}\n${fields}`,
    );
  }
}
