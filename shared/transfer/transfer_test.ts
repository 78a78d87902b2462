// Both sides of a transfer, joined in memory.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash, randomBytes } from "node:crypto";
import { zstdCompressSync } from "node:zlib";
import { scratchDirectory } from "../../dist/build/tools.ts";
import { scanFiles } from "../files/scan.ts";
import { Channel, encodeMessage } from "./channel.ts";
import { OfferedFiles } from "./offered_files.ts";
import { Partials } from "./partials.ts";
import { receiveCopy } from "./receive_copy.ts";
import { sendFiles } from "./send_files.ts";

const MIB = 1024 * 1024;

function pipe(limit = Infinity) {
  const { readable, writable } = new TransformStream({}, undefined, { highWaterMark: Infinity });
  const [reader, writer] = [readable.getReader(), writable.getWriter()];
  return {
    async read() {
      if (limit <= 0) throw new Error("cut");
      const part = (await reader.read()).value.subarray(0, limit);
      limit -= part.length;
      return part;
    },
    write: (bytes) => writer.write(Buffer.from(bytes)).then(() => true),
  };
}

/** Copies `from` to `to` in a directory. @returns The bytes that have travelled. */
async function copy(directory, { cutAfter = Infinity, onWant = () => {} } = {}) {
  const [there, back] = [pipe(cutAfter), pipe()];
  const [sender, receiver] = [
    new Channel(back.read, there.write),
    new Channel(there.read, back.write),
  ];
  sender.compresses = receiver.compresses = true;
  const source = await scanFiles(`${directory}/from`, { recursive: true });
  const offer = { type: "offer", entries: source.entries, sendsPieces: true };
  const sending = (async () => {
    const want = await sender.receive();
    onWant();
    await sendFiles(sender, source, want);
    if (want.hasSequel) await sendFiles(sender, source, await sender.receive());
  })();
  const files = new OfferedFiles(receiver, offer, new Partials(`${directory}/partial`));
  await receiveCopy(files, { path: `${directory}/to`, name: "", onWarning: assert.fail });
  await sending;
  assert.ok(
    Buffer.from(Deno.readFileSync(`${directory}/to`)).equals(
      Deno.readFileSync(`${directory}/from`),
    ),
  );
  return receiver.movedBytes;
}

const partialsIn = (path) =>
  [...Deno.readDirSync(`${path}/partial`)].map(({ name }) => `${path}/partial/${name}`);

function receiverOf(...parts) {
  const bytes = parts.map((it) => it instanceof Uint8Array ? it : encodeMessage(it));
  const read = () =>
    bytes.length > 0 ? Promise.resolve(bytes.shift()) : Promise.reject(new Error("end"));
  return new Channel(read, () => Promise.resolve(true));
}

function compressed(bytes, size = bytes.length) {
  const packed = zstdCompressSync(bytes);
  return Buffer.concat([encodeMessage({ type: "zstd", length: packed.length, size }), packed]);
}

Deno.test("text shrinks, and what does not shrink hardly grows", async () => {
  using scratch = await scratchDirectory();
  Deno.writeTextFileSync(`${scratch.path}/from`, "a line of text\n".repeat(200_000));
  assert.ok(await copy(scratch.path) < 10_000);
  Deno.removeSync(`${scratch.path}/to`);
  Deno.writeFileSync(`${scratch.path}/from`, randomBytes(3 * MIB));
  assert.ok(await copy(scratch.path) < 3 * MIB + 2000);
  assert.deepEqual(partialsIn(scratch.path), []);
});

Deno.test("a file is whole even if the one that it replaces changes meanwhile", async () => {
  using scratch = await scratchDirectory();
  const [to, content] = [`${scratch.path}/to`, randomBytes(MIB)];
  Deno.writeFileSync(`${scratch.path}/from`, content);
  for (
    const onWant of [() => Deno.writeFileSync(to, randomBytes(MIB)), () => Deno.removeSync(to)]
  ) {
    Deno.writeFileSync(to, content.subarray(1));
    assert.ok(await copy(scratch.path, { onWant }) > MIB);
  }
});

Deno.test("a transfer that is cut again and again goes on each time, from a damaged remainder too", async () => {
  using scratch = await scratchDirectory();
  Deno.writeFileSync(`${scratch.path}/from`, randomBytes(4 * MIB));
  for (let cuts = 0; cuts < 3; cuts++) {
    await assert.rejects(copy(scratch.path, { cutAfter: MIB }), /cut/);
  }
  const [partial, ...others] = partialsIn(scratch.path);
  assert.deepEqual(others, []);
  Deno.writeFileSync(partial, Deno.readFileSync(partial).fill(0, MIB, MIB + 4096));
  const moved = await copy(scratch.path);
  assert.ok(moved > MIB && moved < 1.1 * MIB, `${moved}`);
  assert.deepEqual(partialsIn(scratch.path), []);
});

Deno.test("what a cut has left goes after a week, and a transfer works without a place for it", async () => {
  using scratch = await scratchDirectory();
  const cutAnother = async () => {
    Deno.writeFileSync(`${scratch.path}/from`, randomBytes(MIB));
    await assert.rejects(copy(scratch.path, { cutAfter: MIB / 2 }), /cut/);
  };
  await cutAnother();
  const [first] = partialsIn(scratch.path);
  await cutAnother();
  assert.equal(partialsIn(scratch.path).length, 2);
  Deno.utimeSync(first, new Date(), new Date(Date.now() - 8 * 24 * 3600_000));
  await copy(scratch.path);
  assert.deepEqual(partialsIn(scratch.path), []);

  Deno.removeSync(`${scratch.path}/partial`);
  Deno.writeTextFileSync(`${scratch.path}/partial`, "no directory");
  Deno.writeFileSync(`${scratch.path}/from`, randomBytes(MIB));
  await copy(scratch.path);
});

Deno.test("compressed bytes expand to what they have announced, and to no more than a message", async () => {
  const line = Buffer.from(encodeMessage({ type: "step", text: "x".repeat(5000) }));
  const channel = receiverOf(
    Buffer.concat([compressed(Buffer.concat([line, line])), encodeMessage({ type: "done" })]),
  );
  for (const type of ["step", "step", "done"]) assert.equal((await channel.receive()).type, type);

  await assert.rejects(receiverOf(compressed(Buffer.alloc(200 * MIB), MIB)).receive(), /damaged/);
  await assert.rejects(receiverOf(compressed(line, line.length + 1)).receive(), /damaged/);
  await assert.rejects(receiverOf(compressed(line, 65 * MIB)).receive(), /more compressed bytes/);
  const nested = compressed(Buffer.concat([compressed(line), line]));
  await assert.rejects(receiverOf(nested).receive(), /more compressed bytes/);
});

Deno.test("no piece makes a file longer than was offered, or reads a file that was not described", async () => {
  using scratch = await scratchDirectory();
  Deno.writeFileSync(`${scratch.path}/earlier`, randomBytes(4096));
  const sha256 = createHash("sha256").digest("hex");
  const offer = {
    type: "offer",
    sendsPieces: true,
    entries: [{ path: "", mode: 0o644, type: "file", size: 4096, sha256 }],
  };
  const cases = [
    [{ type: "bytes", length: 4097 }],
    [{ type: "bytes", length: 0 }],
    [{ type: "blocks", block: 0, count: 1 }],
    [{ type: "blocks", block: 0, count: 9 }, `${scratch.path}/earlier`],
    [{ type: "blocks", block: -1, count: 1 }, `${scratch.path}/earlier`],
  ];
  for (const [piece, earlier] of cases) {
    const files = new OfferedFiles(
      receiverOf(piece),
      offer,
      new Partials(`${scratch.path}/partial`),
    );
    await files.request([{ index: 0, earlier }]);
    await assert.rejects(Array.fromAsync(files.read(0)), /bad piece/);
  }
});
