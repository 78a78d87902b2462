import { NO_SUCH_UNIT_ERROR } from "../../shared/api/names.ts";
import { deadline, ignoreTimeout } from "../../shared/async/deadline.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import { startProgram } from "../../shared/os/program.ts";
import { entryParser, type JournalEntry } from "./journal_entry.ts";

/** Well within a call's deadline. */
const WAIT_FOR_ENTRIES_MS = 10_000;

export type JournalBatch = [entries: JournalEntry[], end: boolean];

/**
 * One run of journalctl. Its output is read only when the client asks for more, so a slow client
 * blocks journalctl and nothing else.
 */
export class JournalReader {
  readonly #process: Deno.ChildProcess;
  readonly #output: ReadableStreamDefaultReader<Uint8Array>;
  readonly #complaint: Promise<string>;
  readonly #entriesIn = entryParser();
  readonly #follows: boolean;
  readonly #greps: boolean;
  #nextChunk: Promise<ReadableStreamReadResult<Uint8Array>> | undefined;

  #busy = false;

  constructor(args: string[]) {
    this.#follows = args.includes("--follow");
    this.#greps = args.some((arg) => arg.startsWith("--grep="));
    this.#process = startProgram("journalctl", args);
    this.#output = this.#process.stdout.getReader();
    this.#complaint = this.#process.stderr.text().catch(() => "");
  }

  /** @throws {DBusError} If journalctl fails, such as for a time it cannot parse, or ends early. */
  async read(): Promise<JournalBatch> {
    if (this.#busy) throw new DBusError(ErrorName.Failed, "This reader is already being read");
    this.#busy = true;
    this.#nextChunk ??= this.#output.read();
    const chunk = await deadline(this.#nextChunk, { timeout: WAIT_FOR_ENTRIES_MS }).catch(
      ignoreTimeout,
    );
    this.#busy = false;
    if (chunk === undefined) return [[], false];
    this.#nextChunk = undefined;
    if (!chunk.done) return [this.#entriesIn(chunk.value), false];
    const [status, complaint] = await Promise.all([this.#process.status, this.#complaint]);
    // As grep does, journalctl exits with 1 when nothing matches.
    const hasNoMatch = this.#greps && status.code === 1 && complaint === "";
    // Without a journal on disk it has no earlier boot, says so, and still exits with 0.
    const lacksBoot = complaint.includes("no persistent journal");
    if ((status.success || hasNoMatch) && !this.#follows && !lacksBoot) return [[], true];
    throw failureOf(status, complaint.trim());
  }

  close(): void {
    try {
      this.#process.kill();
    } catch {
      // It has ended by itself.
    }
    this.#output.cancel().catch(() => {});
  }
}

function failureOf({ code, signal }: Deno.CommandStatus, complaint: string): DBusError {
  if (/^Failed to add filter for (user )?units: No data/.test(complaint)) {
    return new DBusError(NO_SUCH_UNIT_ERROR, "No unit with entries in the journal matches");
  }
  const end = signal === null ? `exited with ${code}` : `was ended by ${signal}`;
  const text = signal === null && complaint
    ? complaint
    : `journalctl ${end}, so entries are missing`;
  return new DBusError(ErrorName.Failed, text);
}
