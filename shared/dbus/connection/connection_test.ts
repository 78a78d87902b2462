import assert from "node:assert/strict";
import { Example } from "../../../tests/support/dbus/example_interface.ts";
import { concat, frame } from "../../../tests/support/dbus/frames.ts";
import { ScriptedTransport, socketPair } from "../../../tests/support/dbus/transports.ts";
import { decodeBody, encodeBody } from "../codec/body.ts";
import { MessageType } from "../codec/message.ts";
import { ClosedError, DBusError, ErrorName, ProtocolError, TimeoutError } from "../errors.ts";
import { Connection, DEFAULT_LIMITS } from "./connection.ts";

const { Echo, Hang } = Example.methods;
const { Said } = Example.signals;
const TARGET = { path: "/" };
const LIMITS_EXCEEDED = { errorName: ErrorName.LimitsExceeded };

const closing = (connection) => new Promise((resolve) => connection.onClose = resolve);

/** A client, and a server that answers `Echo` and keeps every other call in `held`. */
async function link(limits = {}) {
  const [near, far] = await socketPair();
  const client = new Connection(near, { limits: { ...DEFAULT_LIMITS, ...limits } });
  const server = new Connection(far);
  const held = [];
  server.onCall = (call) => {
    if (call.member === "Echo") server.reply(call, "s", call);
    else held.push(call.copy());
  };
  return {
    client,
    server,
    held,
    echo: async (text) => (await client.call(TARGET, Echo, [text]))[0],
    [Symbol.dispose]: () => [client, server].forEach((side) => side.close()),
  };
}

Deno.test("replies find their calls, in any order and of any size", async () => {
  using pair = await link();
  const first = pair.client.call(TARGET, Hang, []);
  const texts = Array.from({ length: 600 }, (_, i) => "é".repeat(i === 7 ? 1_000_000 : i));
  assert.deepEqual(await Promise.all(texts.map(pair.echo)), texts);
  pair.server.reply(pair.held[0], "", []);
  assert.deepEqual(await first, []);
});

Deno.test("an error reply keeps its name, and a reply of the wrong type is an error", async () => {
  using pair = await link();
  const calls = [1, 2].map(() => pair.client.call(TARGET, Hang, []).catch((error) => error));
  await pair.echo("");
  pair.server.replyError(pair.held[0], new DBusError("org.example.No", "No."));
  pair.server.reply(pair.held[1], "u", [1]);
  const [refused, mistyped] = await Promise.all(calls);
  assert.deepEqual([refused.errorName, refused.message], ["org.example.No", "No."]);
  assert.equal(mistyped.errorName, ErrorName.InconsistentMessage);
});

Deno.test("each call has its own deadline, and a late reply is dropped", async () => {
  using pair = await link();
  const order = [];
  const calls = [Infinity, 2 ** 40, 60, 5].map((timeout) => {
    return pair.client.call(TARGET, Hang, [], { timeout }).catch((error) => {
      order.push([timeout, error.constructor]);
    });
  });
  await Promise.all(calls.slice(2));
  assert.deepEqual(order.toSorted(([a], [b]) => a - b), [[5, TimeoutError], [60, TimeoutError]]);
  await pair.echo("");
  for (const call of pair.held) pair.server.reply(call, "", []);
  await Promise.all(calls);
  assert.equal(order.length, 2);
});

Deno.test("an abort ends the wait and frees the call's place", async () => {
  using pair = await link({ pendingCalls: 1 });
  const reason = new Error("enough");
  await assert.rejects(pair.client.call(TARGET, Hang, [], { signal: AbortSignal.abort(reason) }));
  const controller = new AbortController();
  const call = pair.client.call(TARGET, Hang, [], { signal: controller.signal });
  await assert.rejects(pair.echo(""), LIMITS_EXCEEDED);
  controller.abort(reason);
  await assert.rejects(call, reason);
  assert.equal(await pair.echo("free"), "free");
  assert.equal(pair.held.length, 1);
});

Deno.test("calls fail with ClosedError when the peer goes, and afterwards", async () => {
  using pair = await link();
  const call = pair.client.call(TARGET, Hang, [], { timeout: Infinity });
  await pair.echo("");
  pair.server.close();
  await assert.rejects(call, ClosedError);
  await assert.rejects(pair.echo(""), ClosedError);
});

Deno.test("a message that cannot be sent fails alone", async () => {
  using pair = await link({ messageBytes: 1000 });
  const [before, long, unfit, after] = ["a", "x".repeat(1000), 7, "b"].map(pair.echo);
  await Promise.all([assert.rejects(long, LIMITS_EXCEEDED), assert.rejects(unfit, TypeError)]);
  assert.deepEqual([await before, await after], ["a", "b"]);
});

Deno.test("a reply that is too long becomes an error, and receiving one ends the link", async () => {
  using pair = await link();
  pair.server.onCall = (call) => pair.server.reply(call, "s", ["x".repeat(2000)]);
  pair.server.limits = { ...DEFAULT_LIMITS, messageBytes: 1000 };
  await assert.rejects(pair.echo(""), LIMITS_EXCEEDED);
  [pair.client.limits, pair.server.limits] = [pair.server.limits, DEFAULT_LIMITS];
  await assert.rejects(pair.echo(""), (error) => error.cause instanceof ProtocolError);
});

Deno.test("a peer that does not read first has calls refused, then is cut off", async () => {
  const [near, far] = await socketPair();
  using _deaf = far;
  const backlogBytes = 100_000;
  const connection = new Connection(near, { limits: { ...DEFAULT_LIMITS, backlogBytes } });
  const closed = closing(connection);
  const say = () => connection.emit(TARGET, Said, ["x".repeat(1000)]);
  for (let i = 0; i < 60; i++) say();
  const refused = connection.call(TARGET, Hang, []);
  for (let i = 0; i < 1000; i++) say();
  assert.ok(connection.backlog < backlogBytes + 2000);
  await assert.rejects(refused, LIMITS_EXCEEDED);
  assert.match((await closed).message, /not reading/);
});

Deno.test("what is sent in one turn leaves in one write, even a partial one", async () => {
  const offered = [];
  const transport = {
    read: () => new Promise(() => {}),
    write: (bytes) => Promise.resolve(offered.push(bytes.length) === 1 ? 10 : bytes.length),
    close() {},
  };
  const connection = new Connection(transport);
  for (let i = 0; i < 50; i++) connection.emit(TARGET, Said, ["x"]);
  const total = connection.backlog;
  await connection.drained();
  assert.deepEqual(offered, [total, total - 10]);
});

Deno.test("replies and signals are dispatched in wire order, and a pause holds them", async () => {
  const said = (text) => frame({ signature: "s" }, encodeBody("s", [text], false));
  const reply = frame({ type: MessageType.Return, replySerial: 1 });
  const connection = new Connection(new ScriptedTransport(concat(said("a"), reply, said("b"))));
  const seen = [];
  connection.onSignal = (message) => seen.push(...decodeBody(message));
  connection.request(TARGET, Hang, [], () => {
    seen.push("reply");
    connection.pauseUntil(new Promise((go) => setTimeout(() => go(seen.push("resumed")))));
  });
  await closing(connection);
  assert.deepEqual(seen, ["a", "reply", "resumed", "b"]);
});

Deno.test("with checkBodies, a malformed body ends the link before a handler sees it", async () => {
  const bad = { signature: "b", littleEndian: true, bytes: Uint8Array.of(2, 0, 0, 0) };
  const received = frame({ signature: "b" }, bad);
  const transport = new ScriptedTransport(new Uint8Array(0));
  const connection = new Connection(transport, { received, checkBodies: true });
  connection.onSignal = () => assert.fail("dispatched");
  assert.ok(await closing(connection) instanceof ProtocolError);
});

Deno.test("via a bus, neither a long message nor a refused one ends the link", async () => {
  const long = frame({ member: "Long", signature: "s" }, ["x".repeat(2000)]);
  const stream = concat(long, frame({ serial: 0 }), frame({ member: "Last" }));
  const limits = { ...DEFAULT_LIMITS, messageBytes: 1000 };
  const connection = new Connection(new ScriptedTransport(stream), { limits, viaBus: true });
  const seen = [];
  connection.onSignal = ({ member }) => seen.push(member);
  await closing(connection);
  assert.deepEqual(seen, ["Long", "Last"]);
});

Deno.test("a peer that announces file descriptors is cut off", async () => {
  const received = frame({ replySerial: 1 });
  // The reply serial is the last field, and has the type of the descriptor count.
  received[received.length - 8] = 9;
  const connection = new Connection(new ScriptedTransport(new Uint8Array(0)), { received });
  assert.match((await closing(connection)).message, /not negotiated/);
});

Deno.test("a malformed error reply still fails its call", async () => {
  const bad = { signature: "s", littleEndian: true, bytes: Uint8Array.of(9, 0, 0, 0) };
  const fields = { type: MessageType.Error, replySerial: 1, errorName: "a.b", signature: "s" };
  const connection = new Connection(new ScriptedTransport(frame(fields, bad)));
  const outcomes = [];
  connection.request(TARGET, Hang, [], (outcome) => outcomes.push(outcome));
  await closing(connection);
  assert.equal(outcomes.length, 1);
  assert.ok(outcomes[0] instanceof DBusError);
});

Deno.test("a flooding peer leaves turns for others", async () => {
  const flood = concat(...Array.from({ length: 5000 }, () => frame()));
  const connection = new Connection(new ScriptedTransport(flood));
  let count = 0;
  connection.onSignal = () => count++;
  const countAtMyTurn = new Promise((resolve) => setImmediate(() => resolve(count)));
  await closing(connection);
  assert.equal(count, 5000);
  assert.ok(await countAtMyTurn < 5000);
});
