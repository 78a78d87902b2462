import { Code } from "../../../shared/dbus/codec/signature.ts";
import { contentsOf, formatPlain, type Part } from "./parts.ts";

const encoder = new TextEncoder();

function escapeCharacter(character: string): string {
  const letter = "abtnvfr\"'\\"["\x07\b\t\n\v\f\r\"'\\".indexOf(character)];
  if (letter !== undefined) return `\\${letter}`;
  return [...encoder.encode(character)].map((it) => `\\${it.toString(8).padStart(3, "0")}`).join(
    "",
  );
}

/** Values on one line, in the order that parameters are written, and with C's escapes. */
export function formatTerse(parts: readonly Part[]): string {
  return parts.map((part) => {
    const [{ code }, value] = part;
    if (typeof value === "string") return `"${value.replace(/[^ -~]|["'\\]/gu, escapeCharacter)}"`;
    const contents = contentsOf(part);
    if (contents === undefined) return formatPlain(part);
    const inner = formatTerse(contents);
    if (code === Code.Array) return contents.length === 0 ? "0" : `${contents.length} ${inner}`;
    return code === Code.Variant ? `${contents[0][0].signature} ${inner}` : inner;
  }).join(" ");
}
