import assert from "node:assert/strict";
import fc from "fast-check";
import { runs } from "../../../tests/support/dbus/arbitraries.ts";
import { ScriptedTransport, socketPair } from "../../../tests/support/dbus/transports.ts";
import { acceptHandshake, authenticate, MAX_LINE_BYTES } from "./sasl.ts";

const OK = `OK ${"0".repeat(32)}`;
const REJECTED = "REJECTED EXTERNAL ANONYMOUS";
const text = (bytes) => String.fromCharCode(...bytes);

/** Runs one side against a peer that says `input`. Returns its lines, and what it left unused. */
async function converse(side, input, sizes) {
  const transport = new ScriptedTransport(Uint8Array.from(input, (c) => c.charCodeAt(0)), sizes);
  const rest = text(await side(transport)) + text(transport.rest);
  const said = text(transport.written).replace(/OK [\da-f]{32}/g, OK);
  return { lines: said.split("\r\n").slice(0, -1), rest };
}

const DIALOGUES = [
  [["AUTH EXTERNAL 30"], [OK]],
  [["AUTH EXTERNAL", "DATA", "NEGOTIATE_UNIX_FD"], ["DATA", OK, "ERROR"]],
  [["AUTH ANONYMOUS", "DATA 616e6f6e"], ["DATA", OK]],
  [["AUTH", "AUTH DBUS_COOKIE_SHA1 30", "AUTH ANONYMOUS "], [REJECTED, REJECTED, OK]],
  [["AUTH EXTERNAL", "CANCEL", "AUTH EXTERNAL 30"], ["DATA", REJECTED, OK]],
  [["AUTH EXTERNAL 30", "ERROR why", "AUTH EXTERNAL 30"], [OK, REJECTED, OK]],
  [["AUTH EXTERNAL 30", "AUTH EXTERNAL 30", "DATA"], [OK, "ERROR", "ERROR"]],
  [["DATA", "CANCEL", "auth", "", "AUTH EXTERNAL 30"], ["ERROR", "ERROR", "ERROR", "ERROR", OK]],
];

const chunkings = fc.array(fc.integer({ min: 1, max: 80 }), { minLength: 1 });

Deno.test("acceptHandshake() follows the server's state machine under any chunking", async () => {
  for (const [said, lines] of DIALOGUES) {
    const input = `\0${said.join("\r\n")}\r\nBEGIN\r\nl\x01\n\0`;
    await fc.assert(
      fc.asyncProperty(chunkings, async (sizes) => {
        const outcome = await converse(acceptHandshake, input, sizes);
        assert.deepEqual(outcome, { lines, rest: "l\x01\n\0" });
      }),
      runs(20),
    );
  }
});

Deno.test("acceptHandshake() names what is wrong with a client", async () => {
  const cases = [
    ["GET / HTTP/1.1\r\n", /does not speak D-Bus/],
    ["\x16\x03\x01", /speaks TLS/],
    ["\0BEGIN\r\n", /BEGIN came before OK/],
    ["\0AUTH EXTERNAL\r\nBEGIN\r\n", /BEGIN came before OK/],
    ["\0AUTH EXTERNAL 30\r\nCANCEL\r\nBEGIN\r\n", /BEGIN came before OK/],
    ["\0AUTH\n", /not plain text/],
    ["\0AUTH \x1b\xff\r\n", /not plain text/],
    [`\0${"A".repeat(MAX_LINE_BYTES + 1)}`, /longer than 1024 bytes/],
    [`\0${"AUTH\r\n".repeat(100)}`, /longer than 16 lines/],
    ["\0AUTH EXTERNAL 30\r\n", /Closed by the peer/],
    ["", /Closed by the peer/],
  ];
  for (const [input, error] of cases) await assert.rejects(converse(acceptHandshake, input), error);
});

Deno.test("authenticate() keeps the bytes behind the handshake under any chunking", async () => {
  await fc.assert(
    fc.asyncProperty(chunkings, async (sizes) => {
      assert.deepEqual(await converse(authenticate, `DATA\r\n${OK}\r\nl\x04\n`, sizes), {
        lines: ["\0AUTH EXTERNAL", "DATA", "BEGIN"],
        rest: "l\x04\n",
      });
    }),
    runs(50),
  );
});

Deno.test("authenticate() names what is wrong with a server", async () => {
  const cases = [
    ["REJECTED ANONYMOUS\r\n", /refused the handshake: REJECTED ANONYMOUS/],
    ["DATA\r\nOK 12\r\n", /refused the handshake/],
    ["SSH-2.0-OpenSSH\r\n", /refused the handshake: SSH/],
    ["\x15\x03\x03", /speaks TLS/],
    ["A".repeat(5000), /longer than/],
    ["DATA\r\n", /Closed by the peer/],
  ];
  for (const [input, error] of cases) await assert.rejects(converse(authenticate, input), error);
});

Deno.test("the two sides understand each other", async () => {
  const [near, far] = await socketPair();
  using client = near, server = far;
  const rests = await Promise.all([authenticate(client), acceptHandshake(server)]);
  assert.deepEqual(rests.map(text), ["", ""]);
});
