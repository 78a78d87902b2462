// Converts between our values (values.ts) and those of dbus-next.
import { Buffer } from "node:buffer";
import { Variant as NextVariant } from "dbus-next";
import { isObjectPath } from "../../dbus/names.ts";
import { Code, parseSignature, parseType, type Type } from "../../dbus/signature.ts";
import type { Value, Variant } from "../../dbus/values.ts";

function keyFromNext({ code, plainSize }: Type, key: string): Value {
  if (code === Code.Int64 || code === Code.Uint64) return BigInt(key);
  if (code === Code.Boolean) return key === "true";
  return plainSize > 0 ? Number(key) : key;
}

function dictionaryFromNext([keyType, valueType]: readonly Type[], object: object): Value {
  const entries: [string, unknown][] = Object.entries(object);
  // dbus-next assigns each entry to a plain object, where this one key sets the prototype.
  const prototype: unknown = Object.getPrototypeOf(object);
  if (prototype !== Object.prototype) entries.push(["__proto__", prototype]);
  return new Map(
    entries.map(([key, value]) => [keyFromNext(keyType, key), fromNext(valueType, value)]),
  );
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
    return Object.fromEntries(
      [...value].map(([key, item]) => [toNext(keyType, key), toNext(valueType, item)]),
    );
  }
  if (!Array.isArray(value) || element.code === Code.DictEntry) throw mismatch(type, value);
  if (code === Code.Array) return value.map((item) => toNext(element, item));
  if (value.length !== children.length) throw mismatch(type, value);
  return children.map((field, at) => toNext(field, value[at]));
}

export function bodyFromNext(signature: string, body: unknown[]): Value[] {
  return parseSignature(signature).map((type, at) => fromNext(type, body[at]));
}

/** @throws {TypeError} If a value does not fit its type. */
export function bodyToNext(signature: string, values: unknown[]): unknown[] {
  return parseSignature(signature).map((type, at) => toNext(type, values[at]));
}
