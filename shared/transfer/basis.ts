import { bytesOf, statusOf } from "../files/file_state.ts";
import { bestEffort, UserError } from "../text/errors.ts";
import { type Blocks, blockSizeFor, type Signature, signatureBytes, signatureOf } from "./delta.ts";

/** A shorter file is sent whole. */
const MIN_FILE_BYTES = 2048;
/** A signature must be this many times shorter than the file that it could save. */
const LEAST_GAIN = 16;

/** The files here that may have much in common with one that is wanted, one after the other. */
export class Basis {
  readonly signature: Signature;
  /** Only their whole blocks count. */
  readonly #files: readonly { path: string; size: number }[];

  /** Undefined if these paths hold nothing that is worth describing for a file of this size. */
  static of(paths: readonly string[], wantedBytes: number): Basis | undefined {
    if (wantedBytes < MIN_FILE_BYTES) return undefined;
    let basis: Basis | undefined;
    bestEffort(() => {
      const files = paths.flatMap((path) => {
        const status = statusOf(path);
        return status?.type === "file" ? [{ path, size: status.size }] : [];
      });
      const total = files.reduce((sum, { size }) => sum + size, 0);
      const cost = signatureBytes(total);
      if (cost > 0 && cost * LEAST_GAIN < wantedBytes) {
        basis = new Basis(files, blockSizeFor(total));
      }
    });
    return basis;
  }

  private constructor(files: readonly { path: string; size: number }[], blockSize: number) {
    this.#files = files.map(({ path, size }) => ({ path, size: size - size % blockSize }));
    this.signature = signatureOf(this.#read(0, Infinity), blockSize);
  }

  /** The result is short if the basis has shrunk or gone. The file's hash then fails. */
  *bytesOf({ block, count }: Blocks): Generator<Uint8Array> {
    const { blockSize } = this.signature;
    try {
      yield* this.#read(block * blockSize, count * blockSize);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
    }
  }

  *#read(offset: number, length: number): Generator<Uint8Array> {
    for (const { path, size } of this.#files) {
      const part = Math.max(Math.min(length, size - offset), 0);
      if (part > 0) yield* bytesOf(path, part, offset);
      [offset, length] = [Math.max(offset - size, 0), length - part];
    }
  }
}
