// The parsers that any peer can reach.
import assert from "node:assert/strict";
import fc from "fast-check";
import { type Body, checkBody, decodeBody, encodeBody } from "../../shared/dbus/codec/body.ts";
import { MessageType, parseMessage } from "../../shared/dbus/codec/message.ts";
import { parseSignature } from "../../shared/dbus/codec/signature.ts";
import { Inbox } from "../../shared/dbus/connection/inbox.ts";
import { acceptHandshake, authenticate } from "../../shared/dbus/connection/sasl.ts";
import type { Transport } from "../../shared/dbus/connection/transport.ts";
import { ProtocolError } from "../../shared/dbus/errors.ts";
import { samples } from "../support/dbus/arbitraries.ts";
import { concat, frame } from "../support/dbus/frames.ts";
import { nested } from "../support/dbus/nesting.ts";
import { ScriptedTransport } from "../support/dbus/transports.ts";
import { type Target, unlessRefused, utf8 } from "./target.ts";

const SAMPLES = fc.sample(samples(), { seed: 1, numRuns: 300 });
const TYPE_WORDS = utf8(..."ybnqiuxtdhsogva(){}", "a{s", "a{sv}", "\x01v\0", "\x02av\0", "/", ".");

/** The grammar once more, as rewriting: each container shrinks to `v` until only letters remain. */
function isWellFormed(signature: string): boolean {
  const container = /a[ybnqiuxtdhsogv]|\([ybnqiuxtdhsogv]+\)|a\{[ybnqiuxtdhsog][ybnqiuxtdhsogv]\}/g;
  const reduced = signature.replace(container, "v");
  return reduced === signature ? /^[ybnqiuxtdhsogv]*$/.test(signature) : isWellFormed(reduced);
}

export const signature: Target = {
  inputs: utf8(...SAMPLES.map((sample) => sample.signature), "a".repeat(32) + "y"),
  words: TYPE_WORDS,
  check(input): boolean {
    const text = new TextDecoder().decode(input);
    const types = unlessRefused(ProtocolError, () => parseSignature(text));
    if (types !== undefined) assert.equal(types.map((type) => type.signature).join(""), text);
    // A text this short cannot be over a limit, so only the grammar decides.
    if (types !== undefined || text.length <= 32) assert.equal(!!types, isWellFormed(text));
    return types !== undefined;
  },
};

/** The validator and the decoder must agree, and what they accept must encode to the same bytes. */
function checkBothWays(body: Body): boolean {
  const valid = unlessRefused(ProtocolError, () => (checkBody(body), true)) ?? false;
  const values = unlessRefused(ProtocolError, () => decodeBody(body));
  assert.equal(values !== undefined, valid);
  if (values === undefined) return false;
  const again = encodeBody(body.signature, values, body.littleEndian);
  // Only a repeated key, which merges, or a NaN's payload may change the bytes.
  if (again.bytes.toHex() !== body.bytes.toHex()) {
    assert.match(body.signature + new TextDecoder().decode(body.bytes), /[{d]/);
    assert.deepEqual(decodeBody(again), values);
  }
  return true;
}

/** Each input is one variant, so that mutations reach the signature too. */
export const body: Target = {
  inputs: [
    ...SAMPLES.filter(({ values }) => values.length > 0).map(({ signature, values }) => {
      return encodeBody("v", [{ signature: `(${signature})`, value: values }]).bytes;
    }),
    ...["v".repeat(62), `v${"{(".repeat(15)}v`, "vav".repeat(20)].map((it) => nested(it).bytes),
  ],
  words: TYPE_WORDS,
  check: (bytes) => checkBothWays({ signature: "v", littleEndian: true, bytes }),
};

const FRAMES = SAMPLES.map(({ signature, values }, i) => {
  const type = Object.values(MessageType)[i % 4];
  const optional = i % 3 ? { sender: ":1.5", destination: "org.example" } : {};
  const fields = { type, signature, replySerial: 9, errorName: "a.Failed", ...optional };
  return frame(fields, encodeBody(signature, values, i % 5 < 3));
});

export const frames: Target = {
  inputs: [...FRAMES, concat(...FRAMES.slice(0, 20))],
  words: TYPE_WORDS,
  check(input, random): boolean {
    const inbox = new Inbox();
    const readAll = (): boolean => {
      let bytesInMessages = 0;
      for (let at = 0; at < input.length;) {
        const space = inbox.space();
        assert.ok(space.length > 0 && space.length <= 4096 + 4 * input.length);
        const piece = input.subarray(at, at + 1 + random(space.length));
        space.set(piece);
        inbox.filled(piece.length);
        at += piece.length;
        for (let whole; (whole = inbox.nextFrame(2 ** 27));) {
          const message = parseMessage(whole);
          if (!checkBothWays(message)) return false;
          const relayed = unlessRefused(ProtocolError, () => parseMessage(frame(message, message)));
          assert.deepEqual({ ...relayed }, { ...message, descriptors: 0 });
          bytesInMessages += whole.length;
        }
      }
      return bytesInMessages === input.length;
    };
    return unlessRefused(ProtocolError, readAll) ?? false;
  },
};

/** The outcome must not depend on how the bytes are cut up. */
function handshake(side: (transport: Transport) => Promise<Uint8Array>, inputs: string[]): Target {
  const leftOver = async (input: Uint8Array, sizes?: number[]): Promise<string | undefined> => {
    const transport = new ScriptedTransport(input, sizes);
    try {
      return (await side(transport)).toHex() + transport.rest.toHex();
    } catch (error) {
      if (error instanceof ProtocolError || /^Error: Closed by the peer/.test(`${error}`)) return;
      throw error;
    }
  };
  const commands = ["AUTH", "DATA", "BEGIN", "CANCEL", "ERROR", "OK", "AUTH EXTERNAL", "REJECTED"];
  return {
    inputs: utf8(...inputs),
    words: utf8(...commands, ...commands.map((line) => `${line}\r\n`), "\r\n", " ", "\0", "\x16"),
    async check(input, random): Promise<boolean> {
      const rest = await leftOver(input);
      assert.equal(await leftOver(input, [1 + random(8), 1 + random(300)]), rest);
      if (rest !== undefined) assert.ok(input.toHex().endsWith(`0d0a${rest}`));
      return rest !== undefined;
    },
  };
}

export const saslServer = handshake(acceptHandshake, [
  "\0AUTH EXTERNAL 30\r\nBEGIN\r\nl\x01\0\x01",
  "\0AUTH EXTERNAL\r\nDATA\r\nNEGOTIATE_UNIX_FD\r\nBEGIN\r\n",
  "\0AUTH\r\nAUTH ANONYMOUS\r\nCANCEL\r\nAUTH ANONYMOUS 616e6f6e\r\nBEGIN\r\n",
]);

export const saslClient = handshake(authenticate, [`DATA\r\nOK ${"0f".repeat(16)}\r\nl\x02\0\x01`]);
