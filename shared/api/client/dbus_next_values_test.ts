// Generated values cross a real bus between dbus-next and our own codec, so each checks the other.
import assert from "node:assert/strict";
import fc from "fast-check";
import { runs, samples } from "../../../tests/support/dbus/arbitraries.ts";
import { startBus } from "../../../tests/support/dbus/private_bus.ts";
import { decodeBody, encodeBody } from "../../dbus/codec/body.ts";
import { connectBus } from "./connect.ts";

const BASICS = "ybnqiuxtdsog";

Deno.test("values cross between dbus-next and our codec", async (t) => {
  await using daemon = await startBus();
  const { connection, uniqueName } = await daemon.connect();
  const bus = await connectBus({ bus: daemon.address });
  using _ = { [Symbol.dispose]: () => bus.close() };

  const call = (input, output, args) => {
    const types = { in: { signature: input }, out: { signature: output } };
    const method = { interface: "a.b", name: "C", ...types };
    return bus.call({ destination: uniqueName, path: "/" }, method, args);
  };
  const receive = ({ signature, values }, littleEndian) => {
    const body = encodeBody(signature, values, littleEndian);
    connection.onCall = (message) => connection.reply(message, signature, body);
    return call("", signature, []);
  };
  const send = async ({ signature, values }) => {
    let received;
    connection.onCall = (message) => {
      received = decodeBody(message);
      connection.reply(message, "", []);
    };
    await call(signature, "", values);
    return received;
  };
  /** Unlike `deepEqual`, this sees the order of a Map. */
  const assertSame = (values, sample) => {
    assert.deepEqual(values, sample.values);
    assert.deepEqual(...[values, sample.values].map((it) => encodeBody(sample.signature, it)));
  };

  await t.step("every type arrives exactly, in both byte orders", async () => {
    await fc.assert(
      fc.asyncProperty(samples({ basics: BASICS }), fc.boolean(), async (sample, littleEndian) => {
        assertSame(await receive(sample, littleEndian), sample);
      }),
      runs(500),
    );
  });

  await t.step("keys that are special to JavaScript keep their place", async () => {
    for (const keys of [["b", "10", "2"], ["a", "__proto__", "constructor"]]) {
      const sample = { signature: "a{ss}", values: [new Map(keys.map((key) => [key, key]))] };
      assertSame(await receive(sample, true), sample);
      assert.deepEqual(await send(sample), sample.values);
    }
  });

  await t.step("what dbus-next encodes, we decode", async () => {
    const double = fc.double({ noNaN: true, noDefaultInfinity: true });
    await fc.assert(
      fc.asyncProperty(samples({ basics: BASICS, keys: "sogynqib", double }), async (sample) => {
        assert.deepEqual(await send(sample), sample.values);
      }),
      runs(500),
    );
  });

  await t.step("what it would garble, or the bus would hang up on, is refused", async () => {
    const unsendable = {
      "a{ts}": new Map([[2n ** 63n + 1n, ""]]),
      "a{ss}": [["a", "b"]],
      "(ii)": [1],
      o: "no/path",
      g: "a{vs}",
      v: "bare",
    };
    for (const [signature, value] of Object.entries(unsendable)) {
      await assert.rejects(send({ signature, values: [value] }), /Cannot send|Invalid/, signature);
    }
    assert.deepEqual(await send({ signature: "s", values: ["alive"] }), ["alive"]);
  });
});
