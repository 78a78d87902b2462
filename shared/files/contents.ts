import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { closeSync, constants, openSync, readSync } from "node:fs";
import { nextTurn } from "../async/delay.ts";
import { attempt, UserError } from "../text/errors.ts";

const CHUNK_BYTES = 768 * 1024;

/**
 * The first `size` bytes of a file, which may have grown since. Each part is valid until the next
 * one is asked for.
 * @throws {UserError}
 */
export async function* readChunks(path: string, size: number): AsyncGenerator<Uint8Array> {
  const buffer = Buffer.allocUnsafe(Math.min(size, CHUNK_BYTES));
  // For small files, calls that go through a thread would take five times as long.
  const fd = attempt("read", path, () => openSync(path, constants.O_RDONLY | constants.O_NONBLOCK));
  try {
    while (size > 0) {
      const length = attempt(
        "read",
        path,
        () => readSync(fd, buffer, 0, Math.min(size, buffer.length), null),
      );
      if (length === 0) throw new UserError(`${path} has changed while it was being read`);
      size -= length;
      yield buffer.subarray(0, length);
      // A long file must not keep signals and the progress line waiting.
      if (size > 0) await nextTurn();
    }
  } finally {
    closeSync(fd);
  }
}

export async function sha256Of(path: string, size: number): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of readChunks(path, size)) hash.update(chunk);
  return hash.digest("hex");
}
