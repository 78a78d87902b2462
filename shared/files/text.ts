import type { Bytes } from "./source.ts";

export const MAX_TEXT_BYTES = 256 * 1024;

/** A file's content, if that is text and short enough to show. */
export async function readText(
  size: number,
  bytes: Bytes,
): Promise<string | undefined> {
  if (size > MAX_TEXT_BYTES) return undefined;
  const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  try {
    let text = "";
    for await (const part of bytes) text += decoder.decode(part, { stream: true });
    return text.includes("\0") ? undefined : text + decoder.decode();
  } catch {
    return undefined;
  }
}
