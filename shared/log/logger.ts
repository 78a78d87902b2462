import { delay } from "../async/delay.ts";
import { type LogEntry, type LogFields, type LogLevel, makeEntry, PRIORITIES } from "./entry.ts";
import { Journal } from "./journal.ts";
import { Stream, type Writer } from "./stream.ts";

export const LOG_TARGETS = ["journald", "stderr", "stderr-full"] as const;
export type LogTarget = typeof LOG_TARGETS[number];

export interface LogSettings {
  /** The name that `journalctl -t` selects by. */
  identifier: string;
  level: LogLevel;
  target: LogTarget;
  /** Silences everything but audit records. */
  quiet: boolean;
}

const FLUSH_LIMIT_MS = 1000;

/** No method waits for the log's reader, and no text given to one can forge an entry. */
export class Logger {
  #level: LogLevel = "INFO";
  #target: LogTarget = "stderr";
  #quiet = false;
  #journal: Journal | undefined;
  readonly #journalPath: string | undefined;
  readonly #stream: Stream;

  constructor(stderr: Writer, journalPath?: string) {
    this.#stream = new Stream(stderr);
    this.#journalPath = journalPath;
  }

  get level(): LogLevel {
    return this.#level;
  }

  get target(): LogTarget {
    return this.#target;
  }

  /** Until this is called, all goes to stderr. The first call must come before the sandbox. */
  configure({ identifier, level, target, quiet }: LogSettings): void {
    this.#level = level;
    this.#target = target;
    this.#quiet = quiet;
    this.#journal ??= new Journal((entry) => this.#stream.write(entry), this.#journalPath);
    this.#journal.identifier = identifier;
  }

  /** For a tool that shares code with the daemons, but has no use for what that logs. */
  silence(): void {
    this.#quiet = true;
  }

  setLevel(level: LogLevel): void {
    // Logged while the more verbose of the two levels is set, so that the change is always
    // recorded.
    if (PRIORITIES[level] > PRIORITIES[this.#level]) this.#level = level;
    this.info(`Log level changed to ${level}`);
    this.#level = level;
  }

  debug(message: string, fields?: LogFields): void {
    this.#write("DEBUG", message, fields);
  }

  info(message: string, fields?: LogFields): void {
    this.#write("INFO", message, fields);
  }

  warn(message: string, fields?: LogFields): void {
    this.#write("WARN", message, fields);
  }

  error(message: string, fields?: LogFields): void {
    this.#write("ERROR", message, fields);
  }

  /** Records who changed what, whatever the settings say: in the journal, if there is one. */
  audit(describe: () => [message: string, fields: LogFields]): void {
    const make = (): LogEntry => makeEntry("NOTICE", ...describe());
    if (this.#journal) this.#journal.write(make);
    else this.#stream.write(make());
  }

  /** Resolves once everything is written, or after a second if the reader has stalled. */
  async flush(): Promise<void> {
    const deadline = performance.now() + FLUSH_LIMIT_MS;
    while (performance.now() < deadline) {
      this.#journal?.drain();
      if (this.#stream.idle && this.#journal?.idle !== false) return;
      await delay(1);
    }
  }

  /** Writes what can be written at once: for an exit that has no time to `flush`. */
  drain(): void {
    this.#journal?.drain();
    this.#stream.drain();
  }

  #write(level: LogLevel, message: string, fields: LogFields | undefined): void {
    if (this.#quiet || PRIORITIES[level] > PRIORITIES[this.#level]) return;
    if (this.#target === "journald") {
      return this.#journal?.write(() => makeEntry(level, message, fields));
    }
    const entry = makeEntry(level, message, fields);
    if (this.#target === "stderr-full") entry.site = callSite();
    this.#stream.write(entry);
  }
}

/** `file:line function` of whoever called one of the logger's methods. */
function callSite(): string {
  // Skips the heading, this function, `#write` and the method itself.
  const frame = new Error().stack?.split("\n")[4] ?? "";
  const name = /at (?:async |new )?(\S+) .*\(/.exec(frame)?.[1] ?? "<anonymous>";
  return `${/([^/( ]+:\d+):\d+\)?$/.exec(frame)?.[1] ?? "?:0"} ${name}`;
}

export const log: Logger = new Logger(Deno.stderr);

addEventListener("unload", () => log.drain());
