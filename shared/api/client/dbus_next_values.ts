// Converts between our values (values.ts) and those of dbus-next.
import { Buffer } from "node:buffer";
import { type Message, Variant as NextVariant } from "dbus-next";
import { decodeBody } from "../../dbus/codec/body.ts";
import { parseMessage } from "../../dbus/codec/message.ts";
import { Code, parseSignature, parseType, type Type } from "../../dbus/codec/signature.ts";
import { isObjectPath } from "../../dbus/names.ts";
import type { Value, Variant } from "../../dbus/values.ts";
import type { FrameRecorder } from "./dbus_next_socket.ts";

const BIG_ENDIAN = 0x42;
/** The key types that dbus-next can send from the plain object that it takes for a dictionary. */
const SENDABLE_KEYS = "sogynqib";

/** A plain object moves keys that look like array indices to the front. */
class OrderLost extends Error {}

function dictionaryFromNext([keyType, valueType]: readonly Type[], object: object): Value {
  const entries = Object.entries(object);
  const hasTextKeys = "sog".includes(keyType.signature);
  if (!hasTextKeys || /^\d+$/.test(entries[0]?.[0])) throw new OrderLost();
  return new Map(entries.map(([key, value]) => [key, fromNext(valueType, value)]));
}

function fromNext({ code, children }: Type, value: unknown): Value {
  if (code === Code.Variant) {
    const { signature, value: inner } = value as NextVariant;
    return { signature, value: fromNext(parseType(signature), inner) };
  }
  const items = value as unknown[];
  if (code === Code.Struct) return children.map((type, at) => fromNext(type, items[at]));
  if (code !== Code.Array) return value as Value;
  const [element] = children;
  if (element.code === Code.Byte) return new Uint8Array(value as Uint8Array);
  if (element.code === Code.DictEntry) return dictionaryFromNext(element.children, items);
  return items.map((item) => fromNext(element, item));
}

function mismatch(type: Type, value: unknown): TypeError {
  return new TypeError(`Cannot send ${String(value).slice(0, 64)} as '${type.signature}'`);
}

function toNext(type: Type, value: unknown): unknown {
  const { code, children } = type;
  if (code === Code.Variant) {
    const { signature, value: inner } = value as Variant;
    if (typeof signature !== "string") throw mismatch(type, value);
    return new NextVariant(signature, toNext(parseType(signature), inner));
  }
  // dbus-next would send these two unchecked, and the bus would answer by hanging up.
  if (code === Code.ObjectPath && !isObjectPath(String(value))) throw mismatch(type, value);
  if (code === Code.Signature) parseSignature(String(value));
  if (children.length === 0) return value;

  const [element] = children;
  if (code === Code.Array && element.code === Code.Byte && value instanceof Uint8Array) {
    return Buffer.from(value);
  }
  if (element.code === Code.DictEntry && value instanceof Map) {
    const [keyType, valueType] = element.children;
    if (value.size > 0 && !SENDABLE_KEYS.includes(keyType.signature)) throw mismatch(type, value);
    return Object.fromEntries(
      [...value].map(([key, item]) => [toNext(keyType, key), toNext(valueType, item)]),
    );
  }
  if (!Array.isArray(value) || element.code === Code.DictEntry) throw mismatch(type, value);
  if (code === Code.Array) return value.map((item) => toNext(element, item));
  if (value.length !== children.length) throw mismatch(type, value);
  return children.map((field, at) => toNext(field, value[at]));
}

/**
 * The arguments of the message being dispatched. dbus-next swaps the halves of big-endian 64-bit
 * numbers, and loses the key `__proto__` and the order of numeric keys: such a body is read again.
 */
export function bodyFromNext({ signature, body }: Message, frame: FrameRecorder): Value[] {
  const { fixedHeader, rest } = frame;
  if (fixedHeader[0] !== BIG_ENDIAN && !rest.includes("__proto__")) {
    try {
      return parseSignature(signature).map((type, at) => fromNext(type, body[at]));
    } catch (error) {
      if (!(error instanceof OrderLost)) throw error;
    }
  }
  return decodeBody(parseMessage(new Uint8Array(Buffer.concat([fixedHeader, rest]))));
}

/** @throws {TypeError} If a value does not fit its type. */
export function bodyToNext(signature: string, values: unknown[]): unknown[] {
  return parseSignature(signature).map((type, at) => toNext(type, values[at]));
}
