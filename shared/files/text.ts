export const MAX_TEXT_BYTES = 256 * 1024;

/** A file's content, if that is text and short enough to show. */
export function readText(path: string): string | undefined {
  try {
    if (Deno.statSync(path).size > MAX_TEXT_BYTES) return undefined;
    const bytes = Deno.readFileSync(path);
    return bytes.includes(0)
      ? undefined
      : new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    return undefined;
  }
}
