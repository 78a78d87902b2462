/** Gives a whole number below its argument. */
export type Random = (below: number) => number;

/** A generator that depends on nothing but these two numbers, so any one case can be repeated. */
export function randomFor(seed: number, index: number): Random {
  let state = Math.imul(seed, 0x9e3779b1) ^ Math.imul(index + 1, 0x85ebca6b);
  return (below) => {
    state = state + 0x6d2b79f5 | 0;
    let mixed = Math.imul(state ^ state >>> 16, 0x21f0aaad);
    mixed = Math.imul(mixed ^ mixed >>> 15, 0x735a2d97);
    return Math.floor(((mixed ^ mixed >>> 15) >>> 0) / 2 ** 32 * below);
  };
}

/** Valid inputs to start from, and pieces of syntax to put into them. */
export interface Corpus {
  readonly inputs: readonly Uint8Array[];
  readonly words: readonly Uint8Array[];
}

const MAX_INPUT_BYTES = 16_384;
const EDGE_BYTES = [0, 1, 2, 4, 8, 0x0a, 0x20, 0x7f, 0x80, 0xc0, 0xed, 0xff];
const EDGE_LENGTHS = [
  0,
  255,
  256,
  2 ** 26,
  2 ** 26 + 1,
  2 ** 27,
  2 ** 31,
  2 ** 32 - 8,
  2 ** 32 - 1,
];

function replace(
  bytes: Uint8Array,
  at: number,
  length: number,
  piece: ArrayLike<number>,
): Uint8Array {
  const tail = bytes.subarray(at + length);
  const result = new Uint8Array(at + piece.length + tail.length);
  result.set(bytes.subarray(0, at));
  result.set(piece, at);
  result.set(tail, at + piece.length);
  return result.subarray(0, MAX_INPUT_BYTES);
}

function mutateOnce(bytes: Uint8Array, { inputs, words }: Corpus, random: Random): Uint8Array {
  const pick = <T>(items: readonly T[]): T => items[random(items.length)];
  const at = random(bytes.length + 1);
  const span = 1 + random(pick([2, 8, 64]));
  const overwrite = (where: number, piece: ArrayLike<number>): Uint8Array =>
    replace(bytes, where, piece.length, piece);
  switch (random(11)) {
    case 0:
      return overwrite(at, [bytes[at] ^ 1 << random(8)]);
    case 1:
      return overwrite(at, [bytes[at] + random(17) - 8]);
    case 2:
      return overwrite(at, [pick(EDGE_BYTES)]);
    case 3: {
      const length = new Uint8Array(Uint32Array.of(pick(EDGE_LENGTHS)).buffer);
      return overwrite(at & ~3, random(2) ? length : length.reverse());
    }
    case 4:
      return overwrite(at, pick(words));
    case 5:
      return replace(bytes, at, random(2) * span, pick(words));
    case 6:
      return replace(bytes, at, span, []);
    case 7:
      return replace(bytes, at, random(2) * span, Array.from({ length: span }, () => random(256)));
    case 8: {
      const piece = random(2) ? pick(words) : bytes.subarray(at, at + span);
      const repeated = new Uint8Array(piece.length * pick([1, 2, 31, 32, 64, 255]));
      for (let to = 0; to < repeated.length; to += piece.length) repeated.set(piece, to);
      return replace(bytes, at, 0, repeated);
    }
    case 9: {
      const other = pick(inputs);
      return replace(bytes, at, Infinity, other.subarray(random(other.length)));
    }
    default:
      return overwrite(at, [random(256)]);
  }
}

/** One of the corpus's inputs after a few mutations: mostly one, which gets furthest in. */
export function mutant(corpus: Corpus, random: Random): Uint8Array {
  let bytes = corpus.inputs[random(corpus.inputs.length)];
  for (let left = 1 + random(1 << random(4)); left > 0; left--) {
    bytes = mutateOnce(bytes, corpus, random);
  }
  return bytes;
}
