/**
 * The lines of a text file, however an editor saved it: UTF-8 or UTF-16, with any line ending.
 * Bytes that are not text become U+FFFD, which is harmless in a comment.
 */
export function decodeLines(bytes: Uint8Array): string[] {
  return new TextDecoder(encodingOf(bytes)).decode(bytes)
    // Invisible: a second BOM where files were joined, a pasted zero-width space, DOS's end mark.
    // deno-lint-ignore no-control-regex
    .replace(/[\ufeff\u200b]|\x1a$/g, "")
    .split(/\r\n|\r|\n/);
}

// Every config file starts with an ASCII character, so UTF-16 shows even without a BOM.
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) return "utf-16be";
  return "utf-8";
}
