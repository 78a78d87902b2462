// busctl's way to write values: `a{sv} 2 One s Eins Two u 2`.
import { encodeBody } from "../../shared/dbus/codec/body.ts";
import { Code, parseSignature, parseType, type Type } from "../../shared/dbus/codec/signature.ts";
import { ProtocolError } from "../../shared/dbus/errors.ts";
import type { Value } from "../../shared/dbus/values.ts";
import { UserError } from "../../shared/text/errors.ts";
import { parseBoolean, parseCInteger } from "../../shared/text/literals.ts";
import { TYPE_NAMES } from "./format/verbose.ts";

function parseDouble(word: string): number | undefined {
  if (/^[+-]?nan$/i.test(word)) return NaN;
  const value = Number(word.replace(/inf(inity)?$/i, "Infinity"));
  return word.trim() === "" || Number.isNaN(value) ? undefined : value;
}

function parseBasic({ code, plainSize }: Type, word: string): Value | undefined {
  if (code === Code.Boolean) return parseBoolean(word);
  if (code === Code.Double) return parseDouble(word);
  if (plainSize === 0) return word;
  const integer = parseCInteger(word);
  return plainSize === 8 || integer === undefined ? integer : Number(integer);
}

function basicValue(type: Type, word: string, what = TYPE_NAMES[type.signature]): Value {
  if (type.code === Code.UnixFd) throw new UserError("Cannot send a file descriptor");
  const value = parseBasic(type, word);
  try {
    // The encoder knows each type's range.
    encodeBody(type.signature, [value]);
    return value as Value;
  } catch {
    throw new UserError(`Cannot parse '${word}' as ${what}`);
  }
}

function readValue(type: Type, next: () => string): Value {
  const { code, children } = type;
  if (code === Code.Variant) {
    const signature = next();
    return { signature, value: readValue(parseType(signature), next) };
  }
  if (children.length === 0) return basicValue(type, next());
  if (code !== Code.Array) return children.map((field) => readValue(field, next));
  const [element] = children;
  const count = basicValue(parseType("u"), next(), "an array's length") as number;
  const items = [];
  while (items.length < count) items.push(readValue(element, next));
  if (element.code === Code.Byte) return Uint8Array.from(items as number[]);
  return element.code === Code.DictEntry ? new Map(items as [Value, Value][]) : items;
}

/** @throws {UserError} If the words do not spell exactly one valid value of each type. */
export function parseParameters(signature: string, words: readonly string[]): Value[] {
  let used = 0;
  const next = (): string => {
    if (used < words.length) return words[used++];
    throw new UserError(`Too few parameters for the signature '${signature}'`);
  };
  try {
    const values = parseSignature(signature).map((type) => readValue(type, next));
    if (used < words.length) {
      throw new UserError(`Too many parameters for the signature '${signature}'`);
    }
    encodeBody(signature, values);
    return values;
  } catch (error) {
    const isTheUsers = error instanceof ProtocolError || error instanceof TypeError;
    throw isTheUsers ? new UserError(error.message) : error;
  }
}
