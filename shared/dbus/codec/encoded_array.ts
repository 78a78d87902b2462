import type { Value } from "../values.ts";
import { Reader } from "./reader.ts";
import type { Type } from "./signature.ts";

/**
 * An array left as it arrived. It can stand for the array in another message, where it is copied
 * instead of encoded. Like the body it came from, it borrows its bytes.
 */
export class EncodedArray {
  readonly type: Type;
  readonly littleEndian: boolean;
  readonly #body: Uint8Array;
  readonly #lengthAt: number;
  readonly #start: number;
  readonly #end: number;

  /** Takes the array at the reader's position, and moves the reader past it unread. */
  constructor(reader: Reader, type: Type) {
    this.type = type;
    this.littleEndian = reader.littleEndian;
    this.#body = reader.bytes;
    this.#lengthAt = reader.position;
    this.#end = reader.enterArray(type.children[0]);
    this.#start = reader.position;
    reader.position = this.#end;
  }

  /** The elements' bytes, without the length before them. */
  get elements(): Uint8Array {
    return this.#body.subarray(this.#start, this.#end);
  }

  decode(): Value {
    return new Reader(this.#body, this.littleEndian, this.#lengthAt).read(this.type);
  }

  /** For an `a{sv}`: the value of `key`, decoding nothing else. */
  lookUp(key: string): Value | undefined {
    const reader = new Reader(this.#body, this.littleEndian, this.#start);
    while (reader.position < this.#end) {
      reader.align(8);
      const found = reader.string() === key;
      const type = reader.variantType();
      if (found) return reader.read(type);
      reader.skip(type);
    }
    return undefined;
  }
}
