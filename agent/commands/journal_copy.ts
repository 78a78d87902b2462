import { RUN_PRIORITY } from "../../shared/api/commands.ts";
import { Descriptor } from "./descriptor.ts";

/** The copy is made on the thread that serves the link, and must not keep it busy for long. */
const MAX_COPIED_BYTES = 4 * 1024 * 1024;
/** As in journald. */
const MAX_LINE_LENGTH = 48 * 1024;

const encoder = new TextEncoder();

/**
 * Copies a command's text to the journal. It goes through a pipe to a `cat` in the command's unit,
 * so that the entries are that unit's and not the agent's.
 */
export class JournalCopy {
  readonly #pipe: Descriptor;
  readonly #unsent: Uint8Array[] = [];
  readonly #streams = new Set<() => void>();
  #copiedBytes = 0;
  #isEnding = false;

  constructor(unit: string) {
    this.#pipe = new Descriptor(unit, "journal", "pipe");
    this.#pipe.watch("writable", () => this.#flush());
  }

  /** Returns the function that takes one stream's bytes. */
  of(stream: "stdout" | "stderr"): (bytes: Uint8Array) => void {
    const decoder = new TextDecoder();
    let partial = "";
    const flushPartial = (): void => this.#add(stream, partial === "" ? [] : [partial]);
    this.#streams.add(flushPartial);

    return (bytes) => {
      if (!this.#streams.has(flushPartial)) return;
      const isBinary = bytes.includes(0);
      if (isBinary || (this.#copiedBytes += bytes.length) > MAX_COPIED_BYTES) {
        this.#streams.delete(flushPartial);
        const why = isBinary ? "it is not text" : "it is too long";
        return this.#add("exit", [`The rest of ${stream} is not copied here: ${why}`]);
      }
      const lines = (partial + decoder.decode(bytes, { stream: true })).split("\n");
      partial = lines[lines.length - 1].length < MAX_LINE_LENGTH ? lines.pop() as string : "";
      this.#add(stream, lines);
    };
  }

  /** Closes the pipe once all has been sent. */
  end(lastLine?: string): void {
    for (const flushPartial of this.#streams) flushPartial();
    this.#streams.clear();
    this.#isEnding = true;
    this.#add("exit", lastLine === undefined ? [] : [lastLine]);
  }

  /** For a unit that has gone, and its `cat` with it. */
  drop(): void {
    this.#unsent.length = 0;
    this.#pipe[Symbol.dispose]();
  }

  #add(kind: keyof typeof RUN_PRIORITY, lines: string[]): void {
    const prefix = `<${RUN_PRIORITY[kind]}>`;
    if (lines.length > 0) {
      this.#unsent.push(encoder.encode(`${prefix}${lines.join(`\n${prefix}`)}\n`));
    }
    this.#flush();
  }

  #flush(): void {
    while (this.#unsent.length > 0) {
      const rest = this.#unsent[0].subarray(this.#pipe.write(this.#unsent[0]));
      if (rest.length > 0) return void (this.#unsent[0] = rest);
      this.#unsent.shift();
    }
    if (this.#isEnding) this.drop();
  }
}
