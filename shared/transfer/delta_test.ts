import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash, randomBytes } from "node:crypto";
import fc from "fast-check";
import { deltaOf, signatureOf } from "./delta.ts";

const BLOCK = 512;

/** Reuses one buffer, as the readers of files do. */
function* chunksOf(bytes, size) {
  const buffer = new Uint8Array(size);
  for (let at = 0; at < bytes.length; at += size) {
    const part = bytes.subarray(at, at + size);
    buffer.set(part);
    yield buffer.subarray(0, part.length);
  }
}

async function rebuild(
  basis,
  content,
  chunkSize = 4000,
  signature = undefined,
) {
  signature ??= await signatureOf(chunksOf(basis, chunkSize), BLOCK);
  const parts = [];
  let newBytes = 0;
  for await (const piece of deltaOf(chunksOf(content, chunkSize), signature)) {
    if ("block" in piece) {
      parts.push(basis.subarray(piece.block * BLOCK, (piece.block + piece.count) * BLOCK));
    } else {
      parts.push(Buffer.from(piece));
      newBytes += piece.length;
    }
  }
  assert.ok(Buffer.concat(parts).equals(content), "the pieces do not make up the content");
  return newBytes;
}

/** With few kinds of byte, blocks repeat. */
const bytes = (maxLength) =>
  fc.tuple(fc.nat(), fc.nat(maxLength), fc.constantFrom(0, 1, 255)).map((
    [seed, outputLength, mask],
  ) =>
    Buffer.from(
      createHash("shake256", { outputLength: outputLength + 1 }).update(`${seed}`).digest()
        .subarray(1).map((it) => it & mask),
    )
  );
const chunkSizes = fc.integer({ min: 50, max: 9000 });

Deno.test("any content is rebuilt from any basis, however both are cut into chunks", () =>
  fc.assert(fc.asyncProperty(bytes(8000), bytes(8000), chunkSizes, async (basis, content, size) => {
    await rebuild(basis, content, size);
  })));

Deno.test("each edit costs its own bytes and at most two blocks", () => {
  const edit = fc.record({ at: fc.nat(), removed: fc.nat(3000), added: bytes(1000) });
  return fc.assert(
    fc.asyncProperty(
      bytes(40_000),
      fc.array(edit, { maxLength: 4 }),
      chunkSizes,
      async (basis, edits, size) => {
        let [content, most] = [basis, BLOCK];
        for (const { at, removed, added } of edits) {
          const from = at % (content.length + 1);
          content = Buffer.concat([
            content.subarray(0, from),
            added,
            content.subarray(from + removed),
          ]);
          most += added.length + 2 * BLOCK;
        }
        const cost = await rebuild(basis, content, size);
        assert.ok(cost <= most, `${cost} new bytes, where ${most} would do`);
      },
    ),
  );
});

Deno.test("blocks are found again after a long stretch of other bytes, and in any order", async () => {
  const [first, second, other] = [
    randomBytes(50 * BLOCK),
    randomBytes(50 * BLOCK),
    randomBytes(100_001),
  ];
  const cost = await rebuild(Buffer.concat([first, second]), Buffer.concat([other, second, first]));
  assert.ok(cost >= other.length && cost <= other.length + 8 * BLOCK, `${cost}`);
});

Deno.test("a block whose weak hash alone matches is sent", async () => {
  const zeroes = Buffer.alloc(4 * BLOCK);
  const hashes = Buffer.from(
    (await signatureOf([zeroes.subarray(0, BLOCK)], BLOCK)).hashes,
    "base64",
  );
  hashes[9] ^= 1;
  const signature = { blockSize: BLOCK, hashes: hashes.toString("base64") };
  assert.equal(await rebuild(zeroes, zeroes, 4000, signature), zeroes.length);
});

Deno.test("a malformed signature is refused", async () => {
  for (
    const signature of [{}, { blockSize: 0, hashes: "" }, { blockSize: 2 ** 40, hashes: "" }, {
      blockSize: BLOCK,
    }]
  ) {
    await assert.rejects(Array.fromAsync(deltaOf([], signature)), /bad signature/);
  }
});
