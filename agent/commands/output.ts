import { MAX_CHUNK_BYTES } from "../../shared/api/commands.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import { Descriptor } from "./descriptor.ts";

/** The most that a command can make its pipe hold, by default. */
const MAX_PIPE_BYTES = 1024 * 1024;

/** What is read is used at once, so all commands share this. */
const copyBuffer = new Uint8Array(2 * MAX_CHUNK_BYTES);

/**
 * One output of a command. Its bytes go from the pipe into a file, and stay there until the caller
 * has them. That file is all the state there is, so the next agent goes on where this one stopped.
 */
export class Output implements Disposable {
  /** Sees the bytes as they arrive. They are valid until it returns. */
  onBytes: ((bytes: Uint8Array) => void) | undefined;
  readonly #file: Descriptor;
  readonly #pipe: Descriptor;
  /** How far the agent reads ahead of the caller. Past that, the command blocks. */
  readonly #windowBytes: number;
  #size: number;
  /** The caller has everything before this offset. */
  #acknowledged = 0;

  constructor(
    unit: string,
    name: string,
    onReadable: () => void,
    readBytes: number = MAX_CHUNK_BYTES,
  ) {
    this.#windowBytes = 2 * readBytes;
    using cleanup = new DisposableStack();
    this.#file = cleanup.use(new Descriptor(unit, `${name}.bytes`, "file"));
    this.#pipe = cleanup.use(new Descriptor(unit, name, "pipe"));
    this.#size = this.#file.size;
    this.#pipe.growPipe(this.#windowBytes);
    this.#pipe.watch("readable", onReadable);
    cleanup.move();
  }

  get size(): number {
    return this.#size;
  }

  /** Takes from the pipe what the window has room for. */
  pump(): void {
    this.#moveUpTo(this.#acknowledged + this.#windowBytes);
  }

  /** Takes what the command has left in the pipe, and no more: its children may write on. */
  finish(): void {
    this.#moveUpTo(this.#size + MAX_PIPE_BYTES);
    this.#pipe[Symbol.dispose]();
  }

  /** @throws {DBusError} If the bytes at that offset have been discarded, or never were. */
  acknowledge(offset: number): void {
    if (offset < this.#acknowledged || offset > this.#size) {
      const text =
        `Offset ${offset} is outside the output's range, ${this.#acknowledged} to ${this.#size}`;
      throw new DBusError(ErrorName.InvalidArgs, text);
    }
    if (offset > this.#acknowledged) this.#file.discardUpTo(this.#acknowledged = offset);
  }

  /** Reads what the caller does not have yet. */
  unread(into: Uint8Array<ArrayBuffer>, offset: number = this.#acknowledged): Uint8Array {
    const isKept = offset >= this.#acknowledged && offset < this.#size;
    return this.#file.readAt(offset, isKept ? into : into.subarray(0, 0));
  }

  [Symbol.dispose](): void {
    this.#pipe[Symbol.dispose]();
    this.#file[Symbol.dispose]();
  }

  #moveUpTo(end: number): void {
    while (this.#size < end) {
      const offset = this.#size;
      const length = this.#pipe.moveTo(
        this.#file,
        offset,
        Math.min(end - offset, copyBuffer.length),
      );
      if (length === 0) return;
      this.#size += length;
      this.onBytes?.(this.#file.readAt(offset, copyBuffer.subarray(0, length)));
    }
  }
}
