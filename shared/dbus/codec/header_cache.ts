const SLOTS = 256;
/** Room for the names that systemd and the API use. A longer header is parsed each time. */
const MAX_BYTES = 320;

// The header in question, copied here so that it can be read four bytes at a time.
const words = new Int32Array(MAX_BYTES / 4);
const bytes = new Uint8Array(words.buffer);

interface Slot<T> {
  readonly words: Int32Array;
  readonly value: T;
}

/**
 * Calls and signals repeat their headers byte for byte, apart from the serial and the body's length.
 * Finding one here takes a fraction of the work of reading and checking its fields again.
 */
export class HeaderCache<T> {
  readonly #slots = new Array<Slot<T> | undefined>(SLOTS).fill(undefined);
  readonly #read: (header: Uint8Array) => T;

  constructor(read: (header: Uint8Array) => T) {
    this.#read = read;
  }

  /** What `read` gives for this header, or gave for an equal one. Its length is a multiple of 8. */
  get(header: Uint8Array): T {
    if (header.length > MAX_BYTES) return this.#read(header);
    bytes.set(header);
    words[1] = words[2] = 0;
    const count = header.length / 4;
    let hash = 0;
    for (let at = 0; at < count; at++) hash = (hash << 5 | hash >>> 27) ^ words[at];
    const index = (hash ^ hash >>> 8 ^ hash >>> 16 ^ hash >>> 24) & (SLOTS - 1);
    const slot = this.#slots[index];
    if (slot?.words.length === count) {
      let at = 0;
      while (at < count && slot.words[at] === words[at]) at++;
      if (at === count) return slot.value;
    }
    const fresh = { words: words.slice(0, count), value: this.#read(header) };
    this.#slots[index] = fresh;
    return fresh.value;
  }
}
