import assert from "node:assert/strict";
import fc from "fast-check";
import { Channel } from "../transfer/channel.ts";
import { Multiplexer } from "./multiplexer.ts";
import { type Stream, Windows } from "./stream.ts";

/** One direction of a command's streams, which hands over at most `size` bytes at a time. */
function pipe(size: number) {
  const { readable, writable } = new TransformStream({}, { highWaterMark: 1 }, {
    highWaterMark: 1,
  });
  const [reader, writer] = [readable.getReader(), writable.getWriter()];
  return {
    read: async () => (await reader.read()).value,
    async write(bytes: Uint8Array) {
      for (let at = 0; at < bytes.length; at += size) {
        await writer.write(bytes.slice(at, at + size));
      }
      return true;
    },
  };
}

function connect(size: number, onOpen: (stream: Stream, target: number) => void) {
  const [up, down] = [pipe(size), pipe(size)];
  const client = new Multiplexer(new Channel(down.read, up.write));
  const helper = new Multiplexer(new Channel(up.read, down.write));
  helper.onOpen = onOpen;
  for (const end of [client, helper]) end.receive();
  return client;
}

async function echo(stream: Stream) {
  for (let bytes; (bytes = await stream.read());) await stream.write(bytes);
  stream.close();
}

async function roundTrip(stream: Stream, length: number, seed: number) {
  const sent = Uint8Array.from({ length }, (_, at) => (at * 31 + seed) % 251);
  stream.write(sent).then(() => stream.end());
  const received = [];
  for (let bytes; (bytes = await stream.read());) received.push(bytes.slice());
  stream.close();
  assert.deepEqual(await new Blob(received).bytes(), sent);
}

Deno.test("streams keep their bytes apart and in order, wherever the channel cuts them", async () => {
  const lengths = fc.array(fc.nat(150_000), { minLength: 1, maxLength: 5 });
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 29, max: 70_000 }), lengths, async (size, lengths) => {
      const client = connect(size, echo);
      await Promise.all(lengths.map((length, at) => roundTrip(client.open(0), length, at)));
      assert.equal(client.streamCount, 0);
    }),
    { numRuns: 20 },
  );
});

Deno.test("a stream that is not read takes only its window, and holds up no other", async () => {
  const client = connect(65_536, (stream, target) => target === 0 && echo(stream));
  const stalled = client.open(1);
  let taken = 0;
  const writing = (async () => {
    while (await stalled.write(new Uint8Array(1024))) taken++;
  })();
  await roundTrip(client.open(0), 1_000_000, 0);
  assert.equal(taken, 32);
  stalled.close();
  await writing;
});

Deno.test("a node that breaks the rules ends its own session", async () => {
  const cases = {
    [`{"type":"data","stream":1,"length":40000}\n${"x".repeat(40000)}`]: /more than its credit/,
    '{"type":"data","stream":1,"length":-1}\n': /wrong length/,
    '{"type":"data","stream":7,"length":1e12}\n': /wrong length/,
    '{"type":"credit","stream":1,"length":"all"}\n': /bad credit/,
    '{"type":"open","stream":2,"target":0}\n': /may not open/,
    "null\n": /no message/,
  };
  for (const [text, complaint] of Object.entries(cases)) {
    const read = () => Promise.resolve(new TextEncoder().encode(text));
    const client = new Multiplexer(new Channel(read, () => Promise.resolve(true)));
    client.open(0);
    await assert.rejects(client.receive(), complaint);
  }
});

Deno.test("idle streams leave a large window for the next, and stalled ones are bounded", () => {
  const windows = new Windows();
  const sizes = Array.from({ length: 500 }, () => {
    let size = 32 * 1024;
    for (let gain; (gain = windows.grow(size)) > 0;) size += gain;
    return size;
  });
  assert.ok(sizes[10] > 1024 * 1024, String(sizes[10]));
  assert.ok(sizes.reduce((sum, size) => sum + size) < 100 * 1024 * 1024);
});
