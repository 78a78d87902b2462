// This process's input, for commands on nodes.
import { bindLibc } from "../../../shared/os/libc.ts";
import { attempt, fileError } from "../../../shared/text/errors.ts";

const CHUNK_BYTES = 768 * 1024;
const FIONREAD = 0x541bn;

/** Whether it is a file or a pipe with bytes waiting. It reads none of them. */
export function hasWaitingInput(): boolean {
  if (Deno.stdin.isTerminal()) return false;
  const libc = bindLibc({ ioctl: { parameters: ["i32", "usize", "buffer"], result: "i32" } });
  const count = new Int32Array(1);
  return libc.ioctl(0, FIONREAD, count) === 0 && count[0] !== 0;
}

/** Each part is valid until the next one is asked for. */
export async function* readInput(): AsyncGenerator<Uint8Array> {
  const buffer = new Uint8Array(CHUNK_BYTES);
  while (true) {
    const length = await Deno.stdin.read(buffer).catch((error) => {
      throw fileError("read", "the standard input", error);
    });
    if (length === null) return;
    yield buffer.subarray(0, length);
  }
}

/** Gives each of several readers all of the input, at its own pace, by way of a nameless file. */
export class SharedInput {
  readonly #source = readInput();
  readonly #directory = Deno.env.get("TMPDIR") || "/var/tmp";
  readonly #file: Deno.FsFile;
  readonly #buffer = new Uint8Array(CHUNK_BYTES);
  #size = 0;
  /** Gives false at the end. It is kept once it has ended or failed. */
  #filling: Promise<boolean> | undefined;

  /** @throws {UserError} */
  constructor() {
    this.#file = this.#attempt(() => {
      const path = Deno.makeTempFileSync({ dir: this.#directory });
      const file = Deno.openSync(path, { read: true, append: true });
      Deno.removeSync(path);
      return file;
    });
  }

  async *read(): AsyncGenerator<Uint8Array> {
    for (let offset = 0; offset < this.#size || await (this.#filling ??= this.#fill());) {
      this.#file.seekSync(offset, Deno.SeekMode.Start);
      const length = this.#file.readSync(this.#buffer) ?? 0;
      offset += length;
      yield this.#buffer.slice(0, length);
    }
  }

  async #fill(): Promise<boolean> {
    const { done, value } = await this.#source.next();
    if (done) return false;
    for (let at = 0; at < value.length;) {
      at += this.#attempt(() => this.#file.writeSync(value.subarray(at)));
    }
    this.#size += value.length;
    this.#filling = undefined;
    return true;
  }

  #attempt<T>(action: () => T): T {
    return attempt("keep the input in", `${this.#directory} (TMPDIR)`, action);
  }
}
