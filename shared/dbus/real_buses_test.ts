// A bus disconnects the sender of one malformed message, so a relay that accepts more than the bus
// does can be thrown off it by any peer. And one that accepts less must not hang up itself.
// These tests hold the validator against both real buses.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { lacksProgram } from "../../tests/support/cluster/base.ts";
import { corruptions, runs, samples } from "../../tests/support/dbus/arbitraries.ts";
import { concat, frame, header } from "../../tests/support/dbus/frames.ts";
import { MALFORMED_BODIES } from "../../tests/support/dbus/malformed_bodies.ts";
import { nested } from "../../tests/support/dbus/nesting.ts";
import { BUS_KINDS, startBus } from "../../tests/support/dbus/private_bus.ts";
import { checkBody, encodeBody } from "./codec/body.ts";
import { MessageType, parseMessage } from "./codec/message.ts";
import { parseAddress } from "./connection/address.ts";
import { openStream } from "./connection/dial.ts";
import { Inbox } from "./connection/inbox.ts";
import { authenticate } from "./connection/sasl.ts";
import { writeAll } from "./connection/transport.ts";
import { ClosedError, ProtocolError } from "./errors.ts";
import { BUS_DRIVER, Peer } from "./standard.ts";

const SCALE = Number(Deno.env.get("SCALE") ?? 1);

function passes(check) {
  try {
    check();
    return true;
  } catch (error) {
    if (error instanceof ProtocolError) return false;
    throw error;
  }
}

const bodies = fc.tuple(samples(), fc.boolean())
  .map(([{ signature, values }, littleEndian]) => encodeBody(signature, values, littleEndian));

/** Every depth up to the limit and past it, in each mix of containers. */
function* deepBodies() {
  for (const centre of ["", "a", "0", "(", "{", "0v", "0aaaa((((", "{(a{(a"]) {
    for (let depth = 50; depth < 68; depth++) yield nested("v".repeat(depth) + centre);
  }
  for (let depth = 28; depth < 35; depth++) {
    const [arrays, structs] = ["a".repeat(depth), "(".repeat(depth)];
    const shapes = ["{".repeat(depth), arrays + structs, `${structs}${arrays}v`, `v0${arrays}`];
    yield* [...shapes, `${arrays}v${arrays}`, `v${structs}v${structs}`].map(nested);
  }
}

/** Corrupted signals, of which those that still parse have odd but valid headers. */
function oddMessages() {
  const signal = frame({ path: "/org/a_1", interface: "org.x.A_b", errorName: "a.b" });
  return fc.sample(corruptions, runs(3000 * SCALE)).flatMap((corrupt) => {
    let message;
    passes(() => {
      const whole = new Inbox(corrupt(signal)).nextFrame(1000);
      if (whole !== undefined) checkBody(message = parseMessage(whole));
    });
    return message?.type === MessageType.Signal && message.bytes.length === 0 ? [message] : [];
  });
}

/** A signal whose signature the writer would refuse. */
function rawSignal(destination, { signature, bytes }) {
  const standIn = "y".repeat(signature.length);
  const whole = frame({ destination, signature: standIn }, {
    signature: standIn,
    littleEndian: true,
    bytes,
  });
  whole.set(new TextEncoder().encode(signature), Buffer.from(whole).indexOf(standIn));
  return whole;
}

/** Sends bytes as a new client, and waits until the bus has dealt with them. */
async function sendRaw(address, bytes) {
  using socket = await openStream(parseAddress(address));
  await authenticate(socket);
  const hello = { ...BUS_DRIVER, type: MessageType.Call, interface: "", member: "Hello" };
  await writeAll(socket, concat(frame(hello), bytes));
  await socket.closeWrite();
  await socket.readable.pipeTo(new WritableStream()).catch(() => {});
}

const valid = fc.sample(bodies, runs(300 * SCALE));
const damage = fc.sample(corruptions, runs(20));
const candidates = [
  ...valid,
  ...valid.flatMap((body) => damage.map((corrupt) => ({ ...body, bytes: corrupt(body.bytes) }))),
  ...deepBodies(),
];
const accepted = candidates.filter((body) => passes(() => checkBody(body)));

for (const kind of BUS_KINDS) {
  Deno.test(`${kind} and the validator agree`, { ignore: lacksProgram(kind) }, async (t) => {
    await using bus = await startBus(kind);
    const ping = (client) => client.call(BUS_DRIVER, Peer.methods.Ping, []);

    await t.step("every body that we accept comes back unchanged", async () => {
      const client = await bus.connect();
      assert.ok(accepted.length > valid.length * 2);
      await ping(client);
      for (const { signature, littleEndian, bytes } of accepted) {
        const echo = new Promise((resolve) => {
          client.connection.onSignal = client.connection.onClose = (it) => resolve(it.copy?.());
        });
        const destination = client.uniqueName;
        client.connection.send(header({ destination, signature }), {
          signature,
          littleEndian,
          bytes,
        });
        assert.deepEqual((await echo)?.bytes, bytes.slice(), `${signature} ${bytes.toHex()}`);
      }
    });

    await t.step("every header that we accept can be sent on", async () => {
      const client = await bus.connect();
      const messages = oddMessages();
      assert.ok(messages.length > 20);
      for (const message of messages) {
        client.connection.send(message, message);
        await assert.doesNotReject(ping(client), JSON.stringify(message));
      }
    });

    await t.step("nothing that the bus lets through ends the receiver's connection", async () => {
      const receiver = await bus.connect();
      const destination = receiver.uniqueName;
      const signal = frame({ destination, replySerial: 1, signature: "s" }, ["text"]);
      // dbus-daemon counts nesting in a signature more leniently than the specification does.
      const lenient = ["{".repeat(20) + "(".repeat(20), `${"a".repeat(20)}(${"a".repeat(20)}`];
      const frames = [
        ...lenient.map((layers) => rawSignal(destination, nested(layers))),
        ...fc.sample(corruptions, runs(150 * SCALE)).map((corrupt) => corrupt(signal)),
      ];
      for (const bytes of frames) {
        await sendRaw(bus.address, bytes);
        await assert.doesNotReject(ping(receiver), bytes.toHex());
      }
    });

    await t.step("the bodies that we call malformed get their sender disconnected", async () => {
      for (const [fault, body] of MALFORMED_BODIES) {
        const client = await bus.connect();
        client.connection.send(header({ signature: body.signature }), body);
        await assert.rejects(ping(client), ClosedError, fault);
      }
    });
  });
}
