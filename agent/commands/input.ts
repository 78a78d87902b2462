import { MAX_CHUNK_BYTES, WRITES_AT_ONCE } from "../../shared/api/commands.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import { freeBytes } from "../../shared/os/free_bytes.ts";
import { Descriptor } from "./descriptor.ts";

const PIPE_BYTES = 1024 * 1024;

/** The size of the file `stdin.state` is four times the bytes taken, plus one of these. */
const State = { open: 0, writing: 1, closed: 2 } as const;

/** A write that waits for room in the pipe. */
interface Write {
  readonly offset: number;
  readonly bytes: Uint8Array;
  readonly isLast: boolean;
  readonly onDone: () => void;
}

/** A command's input. How much it has taken is kept in a file, for the next agent. */
export class Input implements Disposable {
  /** The last agent died in the middle of a write, so nobody knows what the command has got. */
  readonly isInDoubt: boolean;
  accepted: number;
  isClosed: boolean;
  readonly #resources: DisposableStack;
  readonly #state: Descriptor;
  readonly #pipe: Descriptor;
  readonly #onClose: () => void;
  #waiting: Write[] = [];
  /** Until the command has opened the pipe, what is in it would vanish with this process. */
  #isReady = false;

  constructor(unit: string, onClose: () => void) {
    using resources = new DisposableStack();
    this.#state = resources.use(new Descriptor(unit, "stdin.state", "file"));
    this.#pipe = resources.use(new Descriptor(unit, "stdin", "pipe"));
    this.#pipe.growPipe(PIPE_BYTES);
    this.#pipe.watch("writable", () => this.#flush());
    this.#resources = resources.move();
    this.#onClose = onClose;

    const { size } = this.#state;
    this.accepted = Math.floor(size / 4);
    this.isInDoubt = size % 4 === State.writing;
    this.isClosed = size % 4 === State.closed;
    if (this.isClosed) this.#close();
  }

  setReady(): void {
    this.#isReady = true;
    this.#flush();
  }

  /**
   * Takes the bytes that are new. `onDone` is called once all are taken, or none of them can be.
   * @returns The function that gives up the wait.
   * @throws {DBusError}
   */
  write(write: Write): () => void {
    if (this.isClosed || (this.#waiting.length === 0 && this.#take(write))) {
      write.onDone();
      return () => {};
    }
    // Twice as many, since the caller repeats those that a lost link has left here.
    if (this.#waiting.length >= 2 * WRITES_AT_ONCE || write.bytes.length > MAX_CHUNK_BYTES) {
      throw new DBusError(ErrorName.LimitsExceeded, "Too much input is waiting for the command");
    }
    const kept = { ...write, bytes: write.bytes.slice() };
    this.#waiting.push(kept);
    return () => {
      this.#waiting = this.#waiting.filter((it) => it !== kept);
      this.#flush();
    };
  }

  /** Takes no more, and does not tell the command that its input is complete. */
  [Symbol.dispose](): void {
    this.isClosed = true;
    this.#resources.dispose();
    for (const { onDone } of this.#waiting.splice(0)) onDone();
  }

  #flush(): void {
    while (!this.isClosed && this.#waiting.length > 0) {
      const [write] = this.#waiting;
      if (!this.#take(write)) return;
      if (this.#waiting[0] === write) this.#waiting.shift();
      write.onDone();
      freeBytes(write.bytes);
    }
  }

  /** Returns false if it has to be tried again. */
  #take({ offset, bytes, isLast }: Write): boolean {
    if (!this.#isReady) return false;
    if (offset > this.accepted) return true;
    this.#record(State.writing);
    this.accepted += this.#pipe.write(bytes.subarray(this.accepted - offset));
    const isWhole = this.accepted >= offset + bytes.length;
    this.#record(isWhole && isLast ? State.closed : State.open);
    if (isWhole && isLast) this.#close();
    return isWhole;
  }

  #record(state: number): void {
    this.#state.size = 4 * this.accepted + state;
  }

  #close(): void {
    this[Symbol.dispose]();
    this.#onClose();
  }
}
