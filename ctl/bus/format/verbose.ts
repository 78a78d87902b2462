import { Code } from "../../../shared/dbus/codec/signature.ts";
import { printable } from "../../../shared/text/printable.ts";
import { contentsOf, formatPlain, type Part } from "./parts.ts";

/** By the first character of a signature. */
export const TYPE_NAMES: Readonly<Record<string, string>> = {
  y: "BYTE",
  b: "BOOLEAN",
  n: "INT16",
  q: "UINT16",
  i: "INT32",
  u: "UINT32",
  x: "INT64",
  t: "UINT64",
  d: "DOUBLE",
  h: "UNIX_FD",
  s: "STRING",
  o: "OBJECT_PATH",
  g: "SIGNATURE",
  v: "VARIANT",
  a: "ARRAY",
  "(": "STRUCT",
  "{": "DICT_ENTRY",
};

function block(name: string, signature: string, contents: readonly Part[]): string[] {
  const lines = contents.flatMap(formatVerbose).map((line) => `        ${line}`);
  return [`${name} "${signature}" {`, ...lines, "};"];
}

/** The lines of one value, with each type spelt out. */
export function formatVerbose(part: Part): string[] {
  const [{ code, signature }, value] = part;
  const name = TYPE_NAMES[signature[0]];
  if (typeof value === "string") return [`${name} "${printable(value)}";`];
  const contents = contentsOf(part);
  if (contents === undefined) return [`${name} ${formatPlain(part)};`];
  if (code === Code.Variant) return block(name, contents[0][0].signature, contents);
  return block(name, signature.slice(1, code === Code.Array ? undefined : -1), contents);
}

export function formatVerboseBody(signature: string, parts: readonly Part[]): string[] {
  return block("MESSAGE", signature, parts);
}
