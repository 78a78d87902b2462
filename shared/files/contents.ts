import { createHash } from "node:crypto";
import { open } from "node:fs/promises";
import { fileError, UserError } from "../text/errors.ts";

const CHUNK_BYTES = 768 * 1024;

/**
 * The first `size` bytes of a file, which may have grown since. Each part is valid until the next
 * one is asked for.
 * @throws {UserError}
 */
export async function* readChunks(path: string, size: number): AsyncGenerator<Uint8Array> {
  const fail = (error: unknown): never => {
    throw fileError("read", path, error);
  };
  const buffer = new Uint8Array(Math.min(size, CHUNK_BYTES));
  const file = await open(path).catch(fail);
  try {
    while (size > 0) {
      const { bytesRead } = await file.read(buffer, 0, Math.min(size, buffer.length)).catch(fail);
      if (bytesRead === 0) throw new UserError(`${path} has changed while it was being read`);
      size -= bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await file.close();
  }
}

export async function sha256Of(path: string, size: number): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of readChunks(path, size)) hash.update(chunk);
  return hash.digest("hex");
}
