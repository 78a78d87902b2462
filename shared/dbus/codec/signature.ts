import { ProtocolError } from "../errors.ts";

/** Type codes, as the bytes that stand for them in a signature. */
export const Code = {
  Byte: 0x79,
  Boolean: 0x62,
  Int16: 0x6e,
  Uint16: 0x71,
  Int32: 0x69,
  Uint32: 0x75,
  Int64: 0x78,
  Uint64: 0x74,
  Double: 0x64,
  UnixFd: 0x68,
  String: 0x73,
  ObjectPath: 0x6f,
  Signature: 0x67,
  Variant: 0x76,
  Array: 0x61,
  Struct: 0x28,
  DictEntry: 0x7b,
} as const;

/** One complete type. */
export interface Type {
  readonly code: number;
  readonly signature: string;
  readonly alignment: number;
  /** The size of a number, where any bytes are a valid value; 0 for every other type. */
  readonly plainSize: number;
  /** An array's element, a struct's fields, or an entry's key and value. */
  readonly children: readonly Type[];
}

const MAX_SIGNATURE_LENGTH = 255;
/** For arrays and for structs, each. */
const MAX_SIGNATURE_DEPTH = 32;
/** Peers choose signatures, so the cache of parsed ones needs a bound. */
const MAX_CACHED = 512;

function makeType(
  signature: string,
  alignment: number,
  plainSize = 0,
  children: Type[] = [],
): Type {
  return { code: signature.charCodeAt(0), signature, alignment, plainSize, children };
}

const SINGLE_LETTER_TYPES: (Type | undefined)[] = new Array(0x80).fill(undefined);
for (const [letters, size] of [["y", 1], ["nq", 2], ["iuh", 4], ["xtd", 8]] as const) {
  for (const letter of letters) {
    SINGLE_LETTER_TYPES[letter.charCodeAt(0)] = makeType(letter, size, size);
  }
}
for (const [letters, alignment] of [["bso", 4], ["gv", 1]] as const) {
  for (const letter of letters) {
    SINGLE_LETTER_TYPES[letter.charCodeAt(0)] = makeType(letter, alignment);
  }
}

/** The type that one letter stands for, if it is a complete type. */
export function singleLetterType(code: number): Type | undefined {
  return SINGLE_LETTER_TYPES[code];
}

function parse(text: string): Type[] {
  let at = 0;
  const fail = (why: string): never => {
    throw new ProtocolError(`Invalid signature ${JSON.stringify(text.slice(0, 64))}: ${why}`);
  };

  function next(arrays: number, structs: number): Type {
    if (arrays > MAX_SIGNATURE_DEPTH || structs > MAX_SIGNATURE_DEPTH) fail("nested too deeply");
    const start = at++;
    if (text[start] === "a") {
      const element = text[at] === "{" ? entry(arrays + 1, structs) : next(arrays + 1, structs);
      return makeType(text.slice(start, at), 4, 0, [element]);
    }
    if (text[start] === "(") {
      const fields = [];
      do fields.push(next(arrays, structs + 1)); while (text[at] !== ")");
      return makeType(text.slice(start, ++at), 8, 0, fields);
    }
    return singleLetterType(text.charCodeAt(start)) ?? fail(`expected a type at offset ${start}`);
  }

  function entry(arrays: number, structs: number): Type {
    const start = at++;
    const key = next(arrays, structs + 1);
    if (key.children.length > 0 || key.code === Code.Variant) fail("a key must be a basic type");
    const value = next(arrays, structs + 1);
    if (text[at++] !== "}") fail("an entry holds one key and one value");
    return makeType(text.slice(start, at), 8, 0, [key, value]);
  }

  if (text.length > MAX_SIGNATURE_LENGTH) fail("longer than 255 characters");
  const types = [];
  while (at < text.length) types.push(next(0, 0));
  return types;
}

const cache = new Map<string, readonly Type[]>();

/** Parses a sequence of complete types. @throws {ProtocolError} If it is malformed. */
export function parseSignature(text: string): readonly Type[] {
  let types = cache.get(text);
  if (types === undefined) {
    types = parse(text);
    if (cache.size >= MAX_CACHED) cache.clear();
    cache.set(text, types);
  }
  return types;
}

/** Parses exactly one complete type. @throws {ProtocolError} For none, several or a bad one. */
export function parseType(text: string): Type {
  const types = parseSignature(text);
  if (types.length === 1) return types[0];
  throw new ProtocolError(`Invalid signature ${JSON.stringify(text)}: expected a single type`);
}
