import assert from "node:assert/strict";
import fc from "fast-check";
import { corruptions, runs, samples } from "../../../tests/support/dbus/arbitraries.ts";
import { concat, frame, header } from "../../../tests/support/dbus/frames.ts";
import { Inbox } from "../connection/inbox.ts";
import { ProtocolError } from "../errors.ts";
import { checkBody, decodeBody, encodeBody } from "./body.ts";
import { messageLength, MessageType, parseMessage } from "./message.ts";

const PATH = [1, "o", "/a"];
const MEMBER = [3, "s", "C"];

/** A header marshalled from the specification's own signature for it, with any fields at all. */
function rawMessage(fields, { type = MessageType.Call, serial = 1, version = 1 } = {}) {
  const entries = fields.map(([code, signature, value]) => [code, { signature, value }]);
  const { bytes } = encodeBody("yyyyuua(yv)", [0x6c, type, 0, version, 0, serial, entries]);
  return concat(bytes, new Uint8Array(-bytes.length & 7));
}

const messages = fc.tuple(
  fc.record({
    type: fc.constantFrom(...Object.values(MessageType)),
    flags: fc.nat(0xff),
    serial: fc.integer({ min: 1, max: 0xffff_ffff }),
    replySerial: fc.integer({ min: 1, max: 0xffff_ffff }),
    errorName: fc.constantFrom("a.Failed", "org.example.Error.Longer"),
    destination: fc.constantFrom("", ":1.7", "org.example"),
    sender: fc.constantFrom("", ":1.100"),
  }),
  samples(),
  fc.boolean(),
).map(([some, { signature, values }, littleEndian]) => {
  const fields = { ...some, signature };
  return { fields, values, bytes: frame(fields, encodeBody(signature, values, littleEndian)) };
});

Deno.test("messages survive a round trip in both byte orders", () => {
  fc.assert(
    fc.property(messages, ({ fields, values, bytes }) => {
      assert.equal(messageLength(bytes, 0), bytes.length);
      const message = parseMessage(bytes);
      const { bytes: _body, littleEndian: _order, descriptors: _none, ...parsed } = message;
      assert.deepEqual(parsed, { ...header(fields) });
      assert.deepEqual(decodeBody(message), values);
    }),
    runs(300),
  );
});

Deno.test("a corrupted message is read or refused, and nothing else", () => {
  let refused = 0;
  fc.assert(
    fc.property(messages, corruptions, ({ bytes }, corrupt) => {
      try {
        const whole = new Inbox(corrupt(bytes)).nextFrame(1 << 20);
        if (whole !== undefined) checkBody(parseMessage(whole));
      } catch (error) {
        assert.ok(error instanceof ProtocolError, error);
        refused++;
      }
    }),
    runs(1000),
  );
  assert.ok(refused > 300);
});

Deno.test("parseMessage() ignores unknown fields and types, as it must", () => {
  const unknown = [200, "a{sv}", new Map([["k", { signature: "t", value: 1n }]])];
  assert.equal(parseMessage(rawMessage([unknown, MEMBER, unknown, PATH])).member, "C");
  assert.equal(parseMessage(rawMessage([], { type: 9 })).type, 9);
});

Deno.test("parseMessage() refuses each kind of malformed header", () => {
  const call = (field) => rawMessage([PATH, MEMBER, field]);
  const cases = {
    "type 0": rawMessage([PATH, MEMBER], { type: 0 }),
    "serial 0": rawMessage([PATH, MEMBER], { serial: 0 }),
    "a call without a path": rawMessage([MEMBER]),
    "a call without a member": rawMessage([PATH]),
    "a signal without an interface": rawMessage([PATH, MEMBER], { type: MessageType.Signal }),
    "a reply to nothing": rawMessage([], { type: MessageType.Return }),
    "an error without a name": rawMessage([[5, "u", 1]], { type: MessageType.Error }),
    "field 0": call([0, "s", "x"]),
    "a field twice": call(MEMBER),
    "a path as a string": rawMessage([[1, "s", "/a"], MEMBER]),
    "a bad interface": call([2, "s", "nodot"]),
    "a bad destination": call([6, "s", ""]),
    "a reply serial of 0": call([5, "u", 0]),
    "the reserved path": rawMessage([[1, "o", "/org/freedesktop/DBus/Local"], MEMBER]),
    "the reserved interface": call([2, "s", "org.freedesktop.DBus.Local"]),
  };
  for (const [fault, bytes] of Object.entries(cases)) {
    assert.throws(() => parseMessage(bytes), ProtocolError, fault);
  }
  assert.throws(() => messageLength(rawMessage([], { version: 2 }), 0), ProtocolError);
});

/** Feeds `stream` to an inbox in pieces of these sizes, and returns the frames that it cuts. */
function cut(stream, sizes) {
  const inbox = new Inbox();
  const frames = [];
  for (let at = 0, turn = 0; at < stream.length; turn++) {
    const space = inbox.space();
    assert.ok(space.length > 0);
    const piece = stream.subarray(at, at + Math.min(sizes[turn % sizes.length], space.length));
    space.set(piece);
    inbox.filled(piece.length);
    at += piece.length;
    for (let next; (next = inbox.nextFrame(1 << 24));) frames.push(next.slice());
  }
  return frames;
}

Deno.test("an Inbox cuts the same messages however the stream is chunked", () => {
  const lengths = fc.oneof(fc.nat(64), fc.nat(5000), fc.constantFrom(1976, 262_072, 600_000));
  const sizes = fc.array(fc.constantFrom(1, 7, 16, 100, 2048, 70_000), { maxLength: 12 });
  fc.assert(
    fc.property(fc.array(lengths, { maxLength: 12 }), sizes, (lengths, sizes) => {
      const frames = lengths.map((length, i) => {
        return frame({ signature: "ay" }, [new Uint8Array(length).fill(i + 1)]);
      });
      assert.deepEqual(cut(concat(...frames), [...sizes, 1500]), frames);
    }),
    runs(100),
  );
});

Deno.test("an Inbox finds every message when bytes arrive one at a time", () => {
  fc.assert(
    fc.property(fc.array(messages, { maxLength: 4 }), (all) => {
      const frames = all.map(({ bytes }) => bytes);
      assert.deepEqual(cut(concat(...frames), [1]), frames);
    }),
    runs(50),
  );
});

Deno.test("an Inbox neither allocates nor accepts a length that is only announced", () => {
  const announcement = frame().slice(0, 16);
  new DataView(announcement.buffer).setUint32(4, 100_000_000, true);
  const inbox = new Inbox(announcement);
  assert.equal(inbox.nextFrame(2 ** 27), undefined);
  assert.ok(inbox.space().length <= 4096);
  assert.throws(() => inbox.nextFrame(1000), /over the limit of 1000/);
});
