import { bytesOf, statusOf } from "../files/file_state.ts";
import { UserError } from "../text/errors.ts";
import { type Blocks, blockSizeFor, type Signature, signatureOf } from "./delta.ts";

/** A shorter file is sent whole. */
const MIN_FILE_BYTES = 2048;
/** Reading a file that is this many times longer than the wanted one would seldom pay. */
const MOST_READ = 16;

/** Only their whole blocks count. */
type Files = readonly { path: string; size: number }[];

function* readAcross(files: Files, offset: number, length: number): Generator<Uint8Array> {
  for (const { path, size } of files) {
    const part = Math.max(Math.min(length, size - offset), 0);
    if (part > 0) yield* bytesOf(path, part, offset);
    [offset, length] = [Math.max(offset - size, 0), length - part];
  }
}

/** The files here that may have much in common with one that is wanted, one after the other. */
export class Basis {
  readonly signature: Signature;
  readonly #files: Files;

  /** Undefined if these paths hold nothing that can be read and is worth it for a file of this size. */
  static async of(paths: readonly string[], wantedBytes: number): Promise<Basis | undefined> {
    if (wantedBytes < MIN_FILE_BYTES) return undefined;
    try {
      const found = paths.flatMap((path) => {
        const status = statusOf(path);
        const isUseful = status?.type === "file" && status.size <= MOST_READ * wantedBytes;
        return isUseful ? [{ path, size: status.size }] : [];
      });
      const blockSize = blockSizeFor(found.reduce((sum, { size }) => sum + size, 0));
      const files = found.map(({ path, size }) => ({ path, size: size - size % blockSize }));
      const signature = await signatureOf(readAcross(files, 0, Infinity), blockSize);
      return signature.hashes === "" ? undefined : new Basis(files, signature);
    } catch (error) {
      if (error instanceof UserError) return undefined;
      throw error;
    }
  }

  private constructor(files: Files, signature: Signature) {
    this.#files = files;
    this.signature = signature;
  }

  /** The result is short if the basis has shrunk or gone. The file's hash then fails. */
  *bytesOf({ block, count }: Blocks): Generator<Uint8Array> {
    const { blockSize } = this.signature;
    try {
      yield* readAcross(this.#files, block * blockSize, count * blockSize);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
    }
  }
}
