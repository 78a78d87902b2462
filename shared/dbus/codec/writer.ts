import { isObjectPath } from "../names.ts";
import type { Variant } from "../values.ts";
import { EncodedArray } from "./encoded_array.ts";
import { MAX_ARRAY_BYTES, MAX_DEPTH } from "./reader.ts";
import { Code, parseSignature, parseType, type Type } from "./signature.ts";

const encoder = new TextEncoder();
const scratch = new DataView(new ArrayBuffer(8));

const SMALL_BYTES = 512;
const LARGE_BYTES = 1024 * 1024;
/** Saves the next long message its page faults, unless the garbage collector takes it first. */
let largeSpare: WeakRef<Uint8Array> | undefined;

/** Marshals values into a growing buffer, which may hold several messages. */
export class Writer {
  bytes: Uint8Array;
  position = 0;
  littleEndian = true;
  /** Where the current message began: alignment counts from there. */
  origin = 0;

  constructor(capacity = SMALL_BYTES) {
    this.bytes = new Uint8Array(capacity);
  }

  /** Starts over, and frees a large buffer. Nothing may use the bytes written so far. */
  reset(): void {
    this.position = 0;
    if (this.bytes.length <= LARGE_BYTES) return;
    largeSpare = new WeakRef(this.bytes);
    this.bytes = new Uint8Array(SMALL_BYTES);
  }

  /** Writes one value. @throws {TypeError} If it is not a valid value of the type. */
  write(type: Type, value: unknown, depth = 0): void {
    if (depth >= MAX_DEPTH && (type.code === Code.Variant || type.children.length > 0)) {
      throw new TypeError(`Cannot encode values nested over ${MAX_DEPTH} deep`);
    }
    switch (type.code) {
      case Code.String:
        if (typeof value !== "string") break;
        return this.string(value);
      case Code.ObjectPath:
        if (typeof value !== "string" || !isObjectPath(value)) break;
        return this.string(value);
      case Code.Signature:
        if (typeof value !== "string" || typeCount(value) < 0) break;
        return this.signature(value);
      case Code.Boolean:
        if (typeof value !== "boolean") break;
        return this.uint32(value ? 1 : 0);
      case Code.Uint32:
      case Code.UnixFd:
        if (typeof value !== "number" || value >>> 0 !== value) break;
        return this.uint32(value);
      case Code.Variant:
        if (!isVariant(value)) break;
        this.signature(value.signature);
        return this.write(parseType(value.signature), value.value, depth + 1);
      case Code.Array:
        return this.#array(type, value, depth + 1);
      case Code.Struct:
      case Code.DictEntry:
        if (!Array.isArray(value) || value.length !== type.children.length) break;
        this.align(8);
        return type.children.forEach((field, i) => this.write(field, value[i], depth + 1));
      default:
        if (!storeNumber(type.code, value, this.littleEndian)) break;
        this.align(type.alignment);
        for (let i = 0; i < type.plainSize; i++) this.byte(scratch.getUint8(i));
        return;
    }
    throw mismatch(type, value);
  }

  align(alignment: number): void {
    while (((this.position - this.origin) & (alignment - 1)) !== 0) this.byte(0);
  }

  byte(value: number): void {
    this.#reserve(1);
    this.bytes[this.position++] = value;
  }

  uint32(value: number): void {
    this.align(4);
    this.#reserve(4);
    this.setUint32(this.position, value);
    this.position += 4;
  }

  /** Fills in a length that was not known when its place was written. */
  setUint32(at: number, value: number): void {
    const { bytes } = this;
    const flip = this.littleEndian ? 0 : 3;
    bytes[at + flip] = value;
    bytes[at + (flip ^ 1)] = value >>> 8;
    bytes[at + (flip ^ 2)] = value >>> 16;
    bytes[at + (flip ^ 3)] = value >>> 24;
  }

  string(text: string): void {
    this.uint32(0);
    const start = this.position;
    this.#terminated(text);
    this.setUint32(start - 4, this.position - start - 1);
  }

  signature(text: string): void {
    this.byte(text.length);
    this.#terminated(text);
  }

  raw(bytes: Uint8Array): void {
    this.#reserve(bytes.length);
    this.bytes.set(bytes, this.position);
    this.position += bytes.length;
  }

  #terminated(text: string): void {
    this.#reserve(text.length + 1);
    const { bytes, position } = this;
    // Goes negative for a NUL, and gains high bits for a character outside ASCII.
    let seen = 0;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      seen |= code | (code - 1);
      bytes[position + i] = code;
    }
    if ((seen & ~0x7f) === 0) this.position += text.length;
    else if (text.includes("\0")) throw new TypeError("Cannot encode a string that holds a NUL");
    else this.raw(encoder.encode(text));
    this.byte(0);
  }

  #array(type: Type, value: unknown, depth: number): void {
    const [element] = type.children;
    this.uint32(0);
    const lengthAt = this.position - 4;
    this.align(element.alignment);
    const start = this.position;
    const items = value instanceof EncodedArray ? this.#spliceable(type, value) : value;
    if (items instanceof Uint8Array && (items !== value || element.code === Code.Byte)) {
      this.raw(items);
    } else if (element.code === Code.DictEntry ? items instanceof Map : Array.isArray(items)) {
      for (const item of items as Iterable<unknown>) this.write(element, item, depth);
    } else {
      throw mismatch(type, value);
    }
    const length = this.position - start;
    if (length > MAX_ARRAY_BYTES) throw new RangeError("Cannot encode an array over 64 MiB");
    this.setUint32(lengthAt, length);
  }

  /** Elements that start 8-aligned keep their padding wherever they go, so they can be copied. */
  #spliceable(type: Type, array: EncodedArray): unknown {
    if (array.type.signature !== type.signature) throw mismatch(type, array);
    const keepsLayout = type.children[0].alignment === 8 &&
      array.littleEndian === this.littleEndian;
    return keepsLayout ? array.elements : array.decode();
  }

  #reserve(length: number): void {
    const needed = this.position + length;
    if (needed <= this.bytes.length) return;
    const larger = takeSpare(needed) ??
      new Uint8Array(Math.max(needed + 64, this.bytes.length * 2));
    larger.set(this.bytes.subarray(0, this.position));
    this.bytes = larger;
  }
}

function takeSpare(needed: number): Uint8Array | undefined {
  const spare = largeSpare?.deref();
  // One that is much too large could be held by a slow peer, far beyond its limit.
  if (spare === undefined || spare.length < needed || spare.length > 2 * needed) return undefined;
  largeSpare = undefined;
  return spare;
}

function isVariant(value: unknown): value is Variant {
  const signature = (value as Variant | undefined)?.signature;
  return typeof signature === "string" && typeCount(signature) === 1;
}

/** -1 for a malformed signature, which here is the caller's fault and no peer's. */
function typeCount(signature: string): number {
  try {
    return parseSignature(signature).length;
  } catch {
    return -1;
  }
}

/** Puts a number in the scratch space. False if the type cannot hold it. */
function storeNumber(code: number, value: unknown, littleEndian: boolean): boolean {
  if (code === Code.Int64 || code === Code.Uint64) {
    if (typeof value !== "bigint") return false;
    scratch.setBigUint64(0, value, littleEndian);
    return value === (code === Code.Int64 ? BigInt.asIntN(64, value) : BigInt.asUintN(64, value));
  }
  if (typeof value !== "number") return false;
  switch (code) {
    case Code.Byte:
      scratch.setUint8(0, value);
      return value === (value & 0xff);
    case Code.Int16:
    case Code.Uint16:
      scratch.setUint16(0, value, littleEndian);
      return value === (code === Code.Int16 ? value << 16 >> 16 : value & 0xffff);
    case Code.Int32:
      scratch.setInt32(0, value, littleEndian);
      return value === (value | 0);
    default:
      scratch.setFloat64(0, value, littleEndian);
      return true;
  }
}

function mismatch(type: Type, value: unknown): TypeError {
  const shown = typeof value === "object" && value !== null
    ? `this ${value.constructor?.name ?? "object"}`
    : `the ${typeof value} ${String(value).slice(0, 64)}`;
  return new TypeError(`Cannot encode ${shown} as "${type.signature}"`);
}
