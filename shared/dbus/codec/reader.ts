import { ProtocolError } from "../errors.ts";
import type { Value } from "../values.ts";
import { Code, parseSignature, parseType, singleLetterType, type Type } from "./signature.ts";
import { checkObjectPath, checkText, decodeText } from "./text.ts";

export const MAX_ARRAY_BYTES = 64 * 1024 * 1024;
/**
 * Containers within containers, counting through variants. The specification allows 64, but
 * dbus-broker disconnects whoever sends that many.
 */
export const MAX_DEPTH = 63;

const scratch = new DataView(new ArrayBuffer(8));

/**
 * Walks marshalled values. `bytes` must begin at an 8-aligned offset of its message. Every method
 * throws {@linkcode ProtocolError} on input that the specification forbids.
 */
export class Reader {
  readonly bytes: Uint8Array;
  readonly littleEndian: boolean;
  position: number;

  constructor(bytes: Uint8Array, littleEndian: boolean, position = 0) {
    this.bytes = bytes;
    this.littleEndian = littleEndian;
    this.position = position;
  }

  /** Reads one value. */
  read(type: Type, depth = 0): Value {
    switch (type.code) {
      case Code.String:
        return this.string();
      case Code.ObjectPath:
        return this.objectPath();
      case Code.Signature:
        return this.signature();
      case Code.Boolean:
        return this.#boolean();
      case Code.Uint32:
      case Code.UnixFd:
        return this.uint32();
      case Code.Variant: {
        const inner = this.variantType();
        return { signature: inner.signature, value: this.read(inner, deeper(depth)) };
      }
      case Code.Array:
        return this.#array(type.children[0], deeper(depth));
      case Code.Struct:
      case Code.DictEntry:
        this.align(8);
        return type.children.map((field) => this.read(field, deeper(depth)));
      default:
        return this.#number(type);
    }
  }

  /** Checks one value as strictly as {@linkcode read}, without building it. */
  skip(type: Type, depth = 0): void {
    switch (type.code) {
      case Code.String:
        return checkText(this.bytes, this.#terminated(this.uint32()), this.position - 1);
      case Code.ObjectPath:
        return checkObjectPath(this.bytes, this.#terminated(this.uint32()), this.position - 1);
      case Code.Signature:
        return void this.signature();
      case Code.Boolean:
        return void this.#boolean();
      case Code.Variant:
        return this.skip(this.variantType(), deeper(depth));
      case Code.Array:
        return this.#skipArray(type.children[0], deeper(depth));
      case Code.Struct:
      case Code.DictEntry:
        this.align(8);
        for (const field of type.children) this.skip(field, deeper(depth));
        return;
      default:
        this.align(type.alignment);
        this.#advance(type.plainSize);
    }
  }

  align(alignment: number): void {
    while ((this.position & (alignment - 1)) !== 0) {
      if (this.byte() !== 0) throw new ProtocolError("Padding is not zero");
    }
  }

  byte(): number {
    return this.bytes[this.#advance(1)];
  }

  uint32(): number {
    this.align(4);
    return readUint32(this.bytes, this.#advance(4), this.littleEndian);
  }

  string(): string {
    return decodeText(this.bytes, this.#terminated(this.uint32()), this.position - 1);
  }

  objectPath(): string {
    const start = this.#terminated(this.uint32());
    checkObjectPath(this.bytes, start, this.position - 1);
    return decodeText(this.bytes, start, this.position - 1);
  }

  signature(): string {
    const text = this.#signatureText(this.byte());
    parseSignature(text);
    return text;
  }

  /** Reads a variant's signature, and stops before its value. */
  variantType(): Type {
    const length = this.byte();
    const simple = length === 1 ? singleLetterType(this.bytes[this.position]) : undefined;
    if (simple === undefined) return parseType(this.#signatureText(length));
    this.#terminated(1);
    return simple;
  }

  /** Reads an array's length, stops before its first element, and returns where it ends. */
  enterArray(element: Type): number {
    const length = this.uint32();
    if (length > MAX_ARRAY_BYTES) throw new ProtocolError("An array is longer than 64 MiB");
    this.align(element.alignment);
    if (length > this.bytes.length - this.position) throw truncated();
    return this.position + length;
  }

  /** Checks that the last element stopped where its array does. */
  leaveArray(end: number): void {
    if (this.position !== end) throw new ProtocolError("An element runs past its array");
  }

  #array(element: Type, depth: number): Value {
    const end = this.enterArray(element);
    if (element.code === Code.Byte) {
      return this.bytes.slice(this.#advance(end - this.position), end);
    }
    const items = [];
    while (this.position < end) items.push(this.read(element, depth));
    this.leaveArray(end);
    return element.code === Code.DictEntry ? new Map(items as [Value, Value][]) : items;
  }

  #skipArray(element: Type, depth: number): void {
    const end = this.enterArray(element);
    if (element.plainSize > 0) this.position = end - (end - this.position) % element.plainSize;
    else while (this.position < end) this.skip(element, depth);
    this.leaveArray(end);
  }

  #boolean(): boolean {
    const value = this.uint32();
    if (value > 1) throw new ProtocolError("A boolean is neither 0 nor 1");
    return value === 1;
  }

  #number({ code, plainSize }: Type): number | bigint {
    this.align(plainSize);
    const start = this.#advance(plainSize);
    for (let i = 0; i < plainSize; i++) scratch.setUint8(i, this.bytes[start + i]);
    switch (code) {
      case Code.Byte:
        return scratch.getUint8(0);
      case Code.Int16:
        return scratch.getInt16(0, this.littleEndian);
      case Code.Uint16:
        return scratch.getUint16(0, this.littleEndian);
      case Code.Int32:
        return scratch.getInt32(0, this.littleEndian);
      case Code.Int64:
        return scratch.getBigInt64(0, this.littleEndian);
      case Code.Uint64:
        return scratch.getBigUint64(0, this.littleEndian);
      default:
        return scratch.getFloat64(0, this.littleEndian);
    }
  }

  #signatureText(length: number): string {
    return decodeText(this.bytes, this.#terminated(length), this.position - 1);
  }

  /** Steps over `length` bytes and a NUL, and returns where they began. */
  #terminated(length: number): number {
    const start = this.#advance(length + 1);
    if (this.bytes[start + length] !== 0) throw new ProtocolError("A string lacks its final NUL");
    return start;
  }

  #advance(length: number): number {
    const start = this.position;
    if (length > this.bytes.length - start) throw truncated();
    this.position = start + length;
    return start;
  }
}

export function readUint32(bytes: Uint8Array, at: number, littleEndian: boolean): number {
  return littleEndian
    ? (bytes[at] | bytes[at + 1] << 8 | bytes[at + 2] << 16 | bytes[at + 3] << 24) >>> 0
    : (bytes[at + 3] | bytes[at + 2] << 8 | bytes[at + 1] << 16 | bytes[at] << 24) >>> 0;
}

function deeper(depth: number): number {
  if (depth >= MAX_DEPTH) throw new ProtocolError(`Values are nested deeper than ${MAX_DEPTH}`);
  return depth + 1;
}

function truncated(): ProtocolError {
  return new ProtocolError("A value runs past the end of its message");
}
