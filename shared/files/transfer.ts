// One side offers files. The other names those that it lacks, and their bytes follow.
import type { Channel } from "./channel.ts";
import { checkManifest, type ManifestEntry } from "./manifest.ts";
import { fileAt, type FileSource } from "./source.ts";

export type Offer = { readonly type: "offer"; readonly entries: readonly ManifestEntry[] };
export type Want = { readonly type: "want"; readonly files: readonly number[] };

export type OnProgress = (bytes: number, totalBytes: number) => void;

/** Progress is reported after so many bytes. */
const PART_BYTES = 192 * 1024;

function totalSize(entries: readonly ManifestEntry[], indexes: readonly number[]): number {
  return indexes.reduce((sum, index) => sum + fileAt(entries, index).size, 0);
}

/**
 * A file's bytes. If it has shrunk or gone since it was offered, zeroes fill its place. The other
 * side then finds its hash wrong, and can still take the files that follow.
 */
async function* offeredBytes(source: FileSource, index: number): AsyncGenerator<Uint8Array> {
  let left = fileAt(source.entries, index).size;
  try {
    for await (const chunk of source.read(index)) {
      left -= chunk.length;
      yield chunk;
    }
  } catch (error) {
    if (source.entries.length === 1) throw error;
  }
  for (; left > 0; left -= PART_BYTES) yield new Uint8Array(Math.min(left, PART_BYTES));
}

/** Sends the files that the other side wants. It stops if that side takes no more. */
export async function sendFiles(
  channel: Channel<unknown, never>,
  source: FileSource,
  { files }: Want,
  onProgress?: OnProgress,
): Promise<void> {
  const total = totalSize(source.entries, files);
  let sent = 0;
  for (const index of files) {
    for await (const chunk of offeredBytes(source, index)) {
      for (let at = 0; at < chunk.length; at += PART_BYTES) {
        onProgress?.(sent + at, total);
        if (!await channel.write(chunk.subarray(at, at + PART_BYTES))) return;
      }
      sent += chunk.length;
    }
  }
  onProgress?.(total, total);
}

/** The files that the other side has offered. @throws {UserError} If their list is malformed. */
export function offeredFiles(
  channel: Channel<unknown, Want>,
  { entries }: Offer,
  onProgress?: OnProgress,
): FileSource {
  checkManifest(entries);
  let [received, total] = [0, 0];
  return {
    entries,
    request(files): Promise<void> {
      total = totalSize(entries, files);
      return channel.send({ type: "want", files });
    },
    async *read(index): AsyncGenerator<Uint8Array> {
      for await (const part of channel.bytes(fileAt(entries, index).size)) {
        onProgress?.(received += part.length, total);
        yield part;
      }
    },
  };
}
