// The algorithm of rsync. The receiver describes the blocks of a file that it has, its basis. The
// sender finds those blocks in the new file, at any offset, and sends only the bytes between them.
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { nextTurn } from "../async/delay.ts";
import type { Bytes } from "../files/source.ts";
import { UserError } from "../text/errors.ts";

const MIN_BLOCK_BYTES = 512;
const MAX_BLOCK_BYTES = 1024 * 1024;
const WEAK_BYTES = 4;
/** With the weak hash, fewer than one in a billion files of 4 GB get a false match. */
const STRONG_BYTES = 6;
const HASH_BYTES = WEAK_BYTES + STRONG_BYTES;
const MULTIPLIER = 0x9e3779b1 | 0;
/** After so many blocks without a match the files are unrelated, and only some are searched. */
const THOROUGH_MISSES = 16;
const SEARCH_EVERY = 8;
/** For each block. A signature could otherwise ask for a strong hash at every byte. */
const MAX_FALSE_ALARMS = 4;

export interface Signature {
  readonly blockSize: number;
  /** In base64: for each whole block, a rolling hash and the start of its SHA-256. */
  readonly hashes: string;
}

/** Blocks of the basis that follow each other. */
export interface Blocks {
  readonly block: number;
  readonly count: number;
}

/** Larger blocks make the signature shorter, and each edit dearer. */
export function blockSizeFor(basisBytes: number): number {
  return Math.min(Math.max(Math.ceil(Math.sqrt(2 * basisBytes)), MIN_BLOCK_BYTES), MAX_BLOCK_BYTES);
}

function weakHash(bytes: Uint8Array, from: number, to: number): number {
  let hash = 0;
  for (let at = from; at < to; at++) hash = Math.imul(hash + bytes[at], MULTIPLIER);
  return hash;
}

function strongHash(bytes: Uint8Array, from: number, to: number): number {
  return createHash("sha256").update(bytes.subarray(from, to)).digest().readUIntBE(0, STRONG_BYTES);
}

export async function signatureOf(basis: Bytes, blockSize: number): Promise<Signature> {
  const parts: Uint8Array[] = [];
  let rest: Uint8Array = new Uint8Array();
  for await (const chunk of basis) {
    // A long file must not keep signals and other nodes waiting.
    if (parts.length > 1) await nextTurn();
    const bytes = Buffer.concat([rest, chunk]);
    const hashes = Buffer.alloc(HASH_BYTES * Math.floor(bytes.length / blockSize));
    let from = 0;
    for (let at = 0; at < hashes.length; at += HASH_BYTES, from += blockSize) {
      hashes.writeInt32BE(weakHash(bytes, from, from + blockSize), at);
      hashes.writeUIntBE(strongHash(bytes, from, from + blockSize), at + WEAK_BYTES, STRONG_BYTES);
    }
    parts.push(hashes);
    rest = bytes.subarray(from);
  }
  return { blockSize, hashes: Buffer.concat(parts).toString("base64") };
}

/** A signature, arranged for searching. */
class BlockIndex {
  readonly blockSize: number;
  readonly #hashes: Buffer;
  readonly #byStrongHash = new Map<number, number>();
  readonly #weakHashes = new Set<number>();
  /** By the top bits of a weak hash. It spares nearly every byte a look in the set. */
  readonly #filter: Uint8Array;
  /** What the first byte of a block has been multiplied by. */
  readonly #firstWeight: number;

  constructor(signature: Signature) {
    const { blockSize, hashes } = signature ?? {};
    const isSound = Number.isInteger(blockSize) && blockSize >= MIN_BLOCK_BYTES &&
      blockSize <= MAX_BLOCK_BYTES && typeof hashes === "string";
    if (!isSound) throw new UserError("the other side has sent a bad signature");
    this.blockSize = blockSize;
    this.#hashes = Buffer.from(hashes, "base64");
    const count = Math.floor(this.#hashes.length / HASH_BYTES);
    this.#filter = new Uint8Array(2 ** Math.min(38 - Math.clz32(count), 22));
    for (let block = count - 1; block >= 0; block--) {
      const weak = this.#hashes.readInt32BE(block * HASH_BYTES);
      this.#filter[weak >>> Math.clz32(this.#filter.length - 1)] = 1;
      this.#weakHashes.add(weak);
      this.#byStrongHash.set(this.#strongHashOf(block) as number, block);
    }
    let weight = 1;
    for (let at = 0; at < blockSize; at++) weight = Math.imul(weight, MULTIPLIER);
    this.#firstWeight = weight;
  }

  isAt(block: number, bytes: Uint8Array, at: number): boolean {
    return this.#strongHashOf(block) === strongHash(bytes, at, at + this.blockSize);
  }

  /** The first block that begins less than one block's length after `from`. */
  search(bytes: Uint8Array, from: number): { block: number; at: number } | undefined {
    const [size, filter, weight] = [this.blockSize, this.#filter, this.#firstWeight];
    const [last, shift] = [
      Math.min(from + size - 1, bytes.length - size),
      Math.clz32(filter.length - 1),
    ];
    let [weak, falseAlarms] = [weakHash(bytes, from, from + size), 0];
    for (let at = from;; at++) {
      if (filter[weak >>> shift] === 1 && this.#weakHashes.has(weak)) {
        const block = this.#byStrongHash.get(strongHash(bytes, at, at + size));
        if (block !== undefined) return { block, at };
        if (++falseAlarms === MAX_FALSE_ALARMS) return undefined;
      }
      if (at === last) return undefined;
      weak = Math.imul(weak - Math.imul(bytes[at], weight) + bytes[at + size], MULTIPLIER);
    }
  }

  #strongHashOf(block: number): number | undefined {
    const at = block * HASH_BYTES + WEAK_BYTES;
    if (at + STRONG_BYTES > this.#hashes.length) return undefined;
    return this.#hashes.readUIntBE(at, STRONG_BYTES);
  }
}

/**
 * The content as new bytes and as blocks of the basis. Bytes are valid until the next piece is asked for.
 * @throws {UserError} If the signature is malformed.
 */
export async function* deltaOf(
  content: Bytes,
  signature: Signature,
): AsyncGenerator<Uint8Array | Blocks> {
  const index = new BlockIndex(signature);
  const size = index.blockSize;
  let [expected, misses] = [0, 0];

  /** Goes on while `ahead` bytes are left. @returns Those that it has not dealt with. */
  function* scan(bytes: Uint8Array, ahead: number): Generator<Uint8Array | Blocks, Uint8Array> {
    let [at, told] = [0, 0];
    let run: { block: number; count: number } | undefined;
    while (bytes.length - at >= ahead) {
      const found = misses === 0 && index.isAt(expected, bytes, at)
        ? { block: expected, at }
        : (misses < THOROUGH_MISSES || misses % SEARCH_EVERY === 0) && index.search(bytes, at);
      if (!found) {
        [at, misses] = [at + size, misses + 1];
        continue;
      }
      if (run && found.at === told && found.block === expected) run.count++;
      else {
        if (run) yield run;
        if (found.at > told) yield bytes.subarray(told, found.at);
        run = { block: found.block, count: 1 };
      }
      [expected, misses] = [found.block + 1, 0];
      at = told = found.at + size;
    }
    if (run) yield run;
    if (at > told) yield bytes.subarray(told, at);
    return bytes.subarray(at);
  }

  let rest: Uint8Array = new Uint8Array();
  for await (const chunk of content) rest = yield* scan(Buffer.concat([rest, chunk]), 2 * size);
  rest = yield* scan(rest, size);
  if (rest.length > 0) yield rest;
}
