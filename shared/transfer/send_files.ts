import { fileAt, type FileSource } from "../files/source.ts";
import { type Channel, encodeMessage } from "./channel.ts";
import { deltaOf } from "./delta.ts";
import { type OnProgress, type Piece, totalSize, type Want } from "./messages.ts";

const PART_BYTES = 128 * 1024;
/** A batch that stands for this much content goes at once, so that the other side can work too. */
const MOST_CONTENT_BYTES = 8 * 1024 * 1024;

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

/** What the other side is to get, each part with the amount of content that it stands for. */
async function* partsOf(
  source: FileSource,
  { files, signatures }: Want,
): AsyncGenerator<[piece: Piece | undefined, bytes: Uint8Array | undefined, content: number]> {
  for (const index of files) {
    const [content, signature] = [offeredBytes(source, index), signatures?.[index]];
    for await (const it of signature ? deltaOf(content, signature) : content) {
      if ("block" in it) {
        yield [{ type: "blocks", ...it }, undefined, it.count * (signature?.blockSize ?? 0)];
        continue;
      }
      for (let at = 0; at < it.length; at += PART_BYTES) {
        const part = it.subarray(at, at + PART_BYTES);
        yield [signatures && { type: "bytes", length: part.length }, part, part.length];
      }
    }
  }
}

/** Sends the files that the other side wants. It stops if that side takes no more. */
export async function sendFiles(
  channel: Channel<unknown, never>,
  source: FileSource,
  want: Want,
  onProgress?: OnProgress,
): Promise<void> {
  const total = totalSize(source.entries, want.files);
  let [batch, length, sent, collected] = [new Uint8Array(), 0, 0, 0];
  const add = (bytes: Uint8Array): void => {
    if (length + bytes.length > batch.length) {
      const earlier = batch.subarray(0, length);
      (batch = new Uint8Array(2 * (length + bytes.length))).set(earlier);
    }
    batch.set(bytes, length);
    length += bytes.length;
  };
  const flush = async (): Promise<boolean> => {
    const bytes = batch.subarray(0, length);
    const isTaken = await (want.signatures ? channel.sendEncoded(bytes) : channel.write(bytes));
    [length, sent] = [0, collected];
    if (isTaken) onProgress?.(sent, total);
    return isTaken;
  };

  onProgress?.(0, total);
  for await (const [piece, bytes, content] of partsOf(source, want)) {
    if (piece) add(encodeMessage(piece));
    if (bytes) add(bytes);
    collected += content;
    const isDue = length >= channel.batchBytes || collected - sent >= MOST_CONTENT_BYTES;
    if (isDue && !await flush()) return;
  }
  if (length > 0) await flush();
}
