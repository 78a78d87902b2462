const FRESH_MS = 3000;
const MAX_ENTRIES = 2000;
/** Each takes one of the 128 replies that the bus lets a connection wait for. */
const READS_AT_ONCE = 8;

interface Lookup<Value> {
  value?: Value;
  version?: string;
  readAt: number;
  isReading?: boolean;
}

/** Values that are read from nodes only while some page shows them. */
export class Lookups<Value> {
  readonly #entries = new Map<string, Lookup<Value>>();
  readonly #onChange: () => void;
  #reading = 0;

  constructor(onChange: () => void) {
    this.#onChange = onChange;
  }

  /**
   * The last value read. It is read again if that was a while ago, or for another `version`.
   * @param read Gets the last value. If it fails, there is none.
   */
  get(key: string, version: string, read: (last?: Value) => Promise<Value>): Value | undefined {
    if (this.#entries.size >= MAX_ENTRIES) this.#entries.clear();
    const entry = this.#entries.get(key) ?? { readAt: -Infinity };
    this.#entries.set(key, entry);
    const isFresh = entry.version === version && performance.now() < entry.readAt + FRESH_MS;
    if (isFresh || entry.isReading || this.#reading >= READS_AT_ONCE) return entry.value;

    this.#reading++;
    entry.isReading = true;
    read(entry.value).catch(() => undefined).then((value) => {
      this.#reading--;
      Object.assign(entry, { value, version, readAt: performance.now(), isReading: false });
      this.#onChange();
    });
    return entry.value;
  }
}
