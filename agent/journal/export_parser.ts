// Reads the Journal Export Format: `NAME=text` lines, and an empty line after each entry. A value
// that is not plain text comes as `NAME`, a newline, a 64-bit length, the bytes and a newline.

/** A field's value, or as much of it as was kept. */
export interface Field {
  readonly bytes: Uint8Array;
  /** How many bytes at its end were left out. */
  readonly omitted: number;
}

/** The first value of each field. */
export type Fields = Map<string, Field>;

const NEWLINE = 0x0a;
const EQUALS = 0x3d;
const LENGTH_BYTES = 8;

/** Gathers a value that comes in pieces, up to a limit. */
class Collector {
  readonly #pieces: Uint8Array[] = [];
  #room: number;
  #omitted = 0;

  constructor(limit: number) {
    this.#room = limit;
  }

  add(piece: Uint8Array): void {
    const kept = piece.subarray(0, this.#room);
    if (kept.length > 0) this.#pieces.push(kept);
    this.#room -= kept.length;
    this.#omitted += piece.length - kept.length;
  }

  finish(): Field {
    const pieces = this.#pieces;
    if (pieces.length === 1) return { bytes: pieces[0], omitted: this.#omitted };
    const bytes = new Uint8Array(pieces.reduce((sum, { length }) => sum + length, 0));
    pieces.reduce((at, piece) => (bytes.set(piece, at), at + piece.length), 0);
    return { bytes, omitted: this.#omitted };
  }
}

/** Suspends itself whenever it needs the next chunk. */
type Step<Result> = Generator<void, Result, Uint8Array>;

/** Takes a stream in chunks of any size. However long a value is, only its beginning is kept. */
export class ExportParser {
  readonly #limitOf: (name: string) => number;
  readonly #parsing = this.#parse();
  #unread: Uint8Array = new Uint8Array();
  #entries: Fields[] = [];

  constructor(limitOf: (name: string) => number) {
    this.#limitOf = limitOf;
    this.#parsing.next();
  }

  /** Returns the entries that this chunk completes. They may refer to its memory. */
  push(chunk: Uint8Array): Fields[] {
    this.#parsing.next(chunk);
    return this.#entries.splice(0);
  }

  *#parse(): Step<never> {
    this.#unread = yield;
    for (let fields: Fields = new Map();;) {
      const [name, separator] = yield* this.#name();
      if (name === "") {
        if (fields.size > 0) this.#entries.push(fields);
        fields = new Map();
        continue;
      }
      const limit = fields.has(name) ? 0 : this.#limitOf(name);
      const field = yield* separator === EQUALS ? this.#line(limit) : this.#binary(limit);
      if (!fields.has(name)) fields.set(name, field);
    }
  }

  *#name(): Step<[name: string, separator: number]> {
    for (let name = "";; this.#unread = yield) {
      const end = this.#unread.findIndex((byte) => byte === EQUALS || byte === NEWLINE);
      name += String.fromCharCode(...this.#take(end < 0 ? Infinity : end));
      if (end >= 0) return [name, this.#take(1)[0]];
    }
  }

  *#line(limit: number): Step<Field> {
    for (const value = new Collector(limit);; this.#unread = yield) {
      const end = this.#unread.indexOf(NEWLINE);
      value.add(this.#take(end < 0 ? Infinity : end));
      if (end < 0) continue;
      this.#take(1);
      return value.finish();
    }
  }

  *#binary(limit: number): Step<Field> {
    const { bytes } = yield* this.#exactly(LENGTH_BYTES, LENGTH_BYTES);
    const length = bytes.reduceRight((sum, byte) => sum * 256 + byte, 0);
    const field = yield* this.#exactly(length, limit);
    yield* this.#exactly(1, 0);
    return field;
  }

  *#exactly(length: number, limit: number): Step<Field> {
    for (const value = new Collector(limit);; this.#unread = yield) {
      const piece = this.#take(length);
      value.add(piece);
      if ((length -= piece.length) === 0) return value.finish();
    }
  }

  #take(length: number): Uint8Array {
    const taken = this.#unread.subarray(0, length);
    this.#unread = this.#unread.subarray(taken.length);
    return taken;
  }
}
