// Generators of D-Bus types and values for fast-check. They share no code with the codec.
import fc from "fast-check";
import type { Value } from "../../../shared/dbus/values.ts";

/** Fixed, so that a failure repeats. `SEED=n` tries others. */
export const SEED = Number(Deno.env.get("SEED") ?? 842);

/** Settings for `fc.assert` and `fc.sample`. */
export function runs(numRuns: number): { seed: number; numRuns: number } {
  return { seed: SEED, numRuns };
}

/** A signature with values that fit it. */
export interface Sample {
  readonly signature: string;
  readonly values: Value[];
}

interface Typed {
  readonly signature: string;
  readonly value: fc.Arbitrary<Value>;
}

/** Narrows the generated values to what a peer can carry. */
export interface Dialect {
  /** The letters of the basic types. */
  readonly basics?: string;
  /** The letters of dictionary keys. */
  readonly keys?: string;
  readonly text?: fc.Arbitrary<string>;
  readonly double?: fc.Arbitrary<number>;
}

const objectPath = fc.array(fc.stringMatching(/^\w{1,6}$/), { maxLength: 3 })
  .map((elements) => `/${elements.join("/")}`);

const anyText = fc.oneof(fc.string(), fc.string({ unit: "binary" }), fc.string({ size: "large" }))
  .map((text) => text.replaceAll("\0", ""));

function basicValues({ text = anyText, double = fc.double() }: Dialect): Map<string, Typed> {
  const values: Record<string, fc.Arbitrary<Value>> = {
    y: fc.nat(0xff),
    b: fc.boolean(),
    n: fc.integer({ min: -0x8000, max: 0x7fff }),
    q: fc.nat(0xffff),
    i: fc.integer(),
    u: fc.integer({ min: 0, max: 0xffff_ffff }),
    h: fc.nat(3),
    x: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
    t: fc.bigInt(0n, 2n ** 64n - 1n),
    d: double,
    s: text,
    o: objectPath,
    g: fc.constantFrom("", "s", "a{sv}", "(ii)aay", "a(ssssssouso)v"),
  };
  return new Map(
    Object.entries(values).map(([signature, value]) => [signature, { signature, value }]),
  );
}

function arrayOf({ signature, value }: Typed): Typed {
  return {
    signature: `a${signature}`,
    value: signature === "y" ? fc.uint8Array() : fc.array(value, { maxLength: 3 }),
  };
}

function dictionaryOf([key, item]: [Typed, Typed]): Typed {
  return {
    signature: `a{${key.signature}${item.signature}}`,
    value: fc.array(fc.tuple(key.value, item.value), { maxLength: 3 }).map((all) => new Map(all)),
  };
}

function structOf(fields: Typed[]): Typed {
  return {
    signature: `(${fields.map((field) => field.signature).join("")})`,
    value: fc.tuple(...fields.map((field) => field.value)),
  };
}

function types(dialect: Dialect, depth: number): fc.Arbitrary<Typed> {
  const { basics = "ybnqiuhxtdsog", keys = basics } = dialect;
  const table = basicValues(dialect);
  const pick = (letters: string): fc.Arbitrary<Typed> =>
    fc.constantFrom(...letters).map((letter) => table.get(letter) as Typed);
  if (depth === 0) return pick(basics);
  const inner = types(dialect, depth - 1);
  const variant = inner.chain(({ signature, value }) =>
    value.map((value) => ({ signature, value }))
  );
  return fc.oneof(
    { arbitrary: pick(basics), weight: 2 },
    fc.constant(0).map((): Typed => ({ signature: "v", value: variant })),
    inner.map(arrayOf),
    fc.tuple(pick(keys), inner).map(dictionaryOf),
    fc.array(inner, { minLength: 1, maxLength: 3 }).map(structOf),
  );
}

/** Message bodies of every type, nested up to four deep. */
export function samples(dialect: Dialect = {}): fc.Arbitrary<Sample> {
  return fc.array(types(dialect, 4), { maxLength: 4 }).map(structOf)
    .filter(({ signature }) => signature.length <= 255)
    .chain(({ signature, value }) =>
      value.map((values) => ({ signature: signature.slice(1, -1), values: values as Value[] }))
    );
}

/** Functions that overwrite a few bytes, and may cut off or extend the end. */
export const corruptions: fc.Arbitrary<(bytes: Uint8Array) => Uint8Array> = fc.tuple(
  fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(0xff), fc.nat(9))), { minLength: 1, maxLength: 3 }),
  fc.constantFrom(0, 0, 0, 0, 0, 0, -1, -4, 1, 8),
).map(([writes, growth]) => (bytes) => {
  const damaged = new Uint8Array(Math.max(0, bytes.length + growth));
  damaged.set(bytes.subarray(0, damaged.length));
  for (const [at, byte] of writes) damaged[at % damaged.length] = byte;
  return damaged;
});
