import { deadline, ignoreTimeout } from "../../shared/async/deadline.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import { startProgram } from "../../shared/os/program.ts";
import { type JournalEntry, parseEntry } from "./journal_query.ts";

/** Well within a call's deadline. */
const WAIT_FOR_ENTRIES_MS = 10_000;
const MAX_LINE_LENGTH = 1024 * 1024;

export type JournalBatch = [entries: JournalEntry[], end: boolean];

/**
 * One run of journalctl. Its output is read only when the client asks for more, so a slow client
 * blocks journalctl and nothing else.
 */
export class JournalReader {
  readonly #process: Deno.ChildProcess;
  readonly #output: ReadableStreamDefaultReader<Uint8Array>;
  readonly #complaint: Promise<string>;
  readonly #decoder = new TextDecoder();
  #nextChunk: Promise<ReadableStreamReadResult<Uint8Array>> | undefined;
  #partialLine = "";
  #busy = false;

  constructor(args: string[]) {
    this.#process = startProgram("journalctl", args);
    this.#output = this.#process.stdout.getReader();
    this.#complaint = this.#process.stderr.text().catch(() => "");
  }

  /** @throws {DBusError} If journalctl fails, such as for a time it cannot parse. */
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
    const [{ success }, complaint] = await Promise.all([this.#process.status, this.#complaint]);
    if (success || complaint === "") return [[], true];
    throw new DBusError(ErrorName.Failed, complaint.trim());
  }

  close(): void {
    try {
      this.#process.kill();
    } catch {
      // It has ended by itself.
    }
    this.#output.cancel().catch(() => {});
  }

  #entriesIn(bytes: Uint8Array): JournalEntry[] {
    const lines = this.#decoder.decode(bytes, { stream: true }).split("\n");
    lines[0] = this.#partialLine.length > MAX_LINE_LENGTH
      ? this.#partialLine
      : this.#partialLine + lines[0];
    this.#partialLine = lines.pop() as string;
    return lines.map((line) => {
      if (line.length <= MAX_LINE_LENGTH) return parseEntry(line);
      return [BigInt(Date.now()) * 1000n, 4, "", "bluechi-agent", 0, "(an entry too long to send)"];
    });
  }
}
