import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import type { Variant } from "../../shared/dbus/values.ts";
import { journalctlArguments } from "./journal_query.ts";
import { type JournalBatch, JournalReader } from "./journal_reader.ts";

/** Each is a process. */
const MAX_READERS = 32;

/** The journal readers that one controller has open. */
export class JournalReaders {
  readonly #user: boolean;
  readonly #readers = new Map<number, JournalReader>();
  #lastId = 0;

  constructor(user: boolean) {
    this.#user = user;
  }

  /** @throws {DBusError} */
  open(units: string[], options: Map<string, Variant>): number {
    if (this.#readers.size >= MAX_READERS) {
      const text = `This node already serves ${MAX_READERS} journal readers: close one first`;
      throw new DBusError(ErrorName.LimitsExceeded, text);
    }
    const reader = new JournalReader(journalctlArguments(units, options, this.#user));
    this.#readers.set(++this.#lastId, reader);
    return this.#lastId;
  }

  /** A reader closes itself at its end, and on failure. @throws {DBusError} */
  async read(id: number): Promise<JournalBatch> {
    const reader = this.#readers.get(id);
    if (reader === undefined) throw new DBusError(ErrorName.InvalidArgs, `No journal reader ${id}`);
    let ended = true;
    try {
      const batch = await reader.read();
      ended = batch[1];
      return batch;
    } finally {
      if (ended) this.close(id);
    }
  }

  close(id: number): void {
    this.#readers.get(id)?.close();
    this.#readers.delete(id);
  }

  closeAll(): void {
    for (const id of this.#readers.keys()) this.close(id);
  }
}
