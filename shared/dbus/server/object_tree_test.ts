import assert from "node:assert/strict";
import { XMLParser } from "fast-xml-parser";
import { Example } from "../../../tests/support/dbus/example_interface.ts";
import {
  EXAMPLE,
  exampleImplementation,
  serveExample,
} from "../../../tests/support/dbus/example_service.ts";
import { socketPair } from "../../../tests/support/dbus/transports.ts";
import { FakeClock } from "../../../tests/support/fakes/fake_clock.ts";
import { MessageType } from "../codec/message.ts";
import { Connection } from "../connection/connection.ts";
import { DBusError, ErrorName } from "../errors.ts";
import { Introspectable, Peer, Properties } from "../standard.ts";
import { implement } from "./implementation.ts";

const { Echo, Fail } = Example.methods;
const { Get, GetAll, Set: SetProperty } = Properties.methods;

async function served(guard) {
  const [client, server] = (await socketPair()).map((socket) => new Connection(socket));
  const call = (method, args = [], path = EXAMPLE.path) => client.call({ path }, method, args);
  return {
    client,
    call,
    tree: serveExample(server, guard),
    async introspect(path) {
      const [xml] = await call(Introspectable.methods.Introspect, [], path);
      const options = { ignoreAttributes: false, attributeNamePrefix: "" };
      const isArray = (_name, _path, _leaf, isAttribute) => !isAttribute;
      return new XMLParser({ ...options, isArray }).parse(xml).node[0];
    },
    [Symbol.dispose]: () => [client, server].forEach((side) => side.close()),
  };
}

Deno.test("a call reaches its handler, with or without an interface", async () => {
  using peer = await served();
  assert.deepEqual(await peer.call(Echo, ["a"]), ["a"]);
  assert.deepEqual(await peer.call({ ...Echo, interface: "" }, ["b"]), ["b"]);
  assert.deepEqual(await peer.call(Peer.methods.Ping, [], "/anywhere"), []);
});

Deno.test("each kind of wrong call gets its standard error", async () => {
  using peer = await served();
  const value = { signature: "u", value: 1 };
  const cases = [
    ["UnknownObject", Echo, [""], "/org/example/none"],
    ["UnknownObject", Echo, [""], "/org"],
    ["UnknownMethod", { ...Echo, name: "Other" }, [""]],
    ["UnknownMethod", { ...Echo, name: "constructor" }, [""]],
    ["UnknownMethod", { ...Echo, name: "Name" }, [""]],
    ["UnknownMethod", { ...Echo, interface: "org.example.Other" }, [""]],
    ["InvalidArgs", { ...Echo, in: { signature: "u" } }, [1]],
    ["UnknownProperty", Get, [Example.name, "__proto__"]],
    ["UnknownProperty", Get, [Example.name, "Echo"]],
    ["UnknownInterface", GetAll, ["org.example.Other"]],
    ["PropertyReadOnly", SetProperty, [Example.name, "Count", value]],
  ];
  for (const [name, ...call] of cases) {
    await assert.rejects(peer.call(...call), { errorName: ErrorName[name] }, call[0].name);
  }
});

Deno.test("what a handler or a guard throws is the reply, and the link lives on", async () => {
  using peer = await served((call) => {
    if (call.method === Echo) throw new DBusError(ErrorName.AccessDenied, "Not you");
  });
  await assert.rejects(peer.call(Fail, [""]), { errorName: ErrorName.Failed, message: "a bug" });
  await assert.rejects(peer.call(Fail, ["a.Own"]), { errorName: "a.Own", message: "as asked" });
  await assert.rejects(peer.call(Echo, [""]), { errorName: ErrorName.AccessDenied });
});

Deno.test("a call that wants no reply gets none, not even an error", async () => {
  using peer = await served();
  let replies = 0;
  peer.client.intercept = () => (replies++, false);
  peer.client.post(EXAMPLE, Echo, [""]);
  peer.client.post(EXAMPLE, Fail, [""]);
  await peer.call(Echo, [""]);
  assert.equal(replies, 1);
});

Deno.test("GetAll leaves out explicit properties, which Get returns", async () => {
  using peer = await served();
  for (const name of [Example.name, ""]) {
    const [all] = await peer.call(GetAll, [name]);
    assert.deepEqual([...all].map(([key, { value }]) => `${key}=${value}`), [
      "Name=first",
      "Count=3",
    ]);
  }
  assert.deepEqual(await peer.call(GetAll, [Peer.name]), [new Map()]);
  const [secret] = await peer.call(Get, [Example.name, "Secret"]);
  assert.deepEqual(secret, { signature: "t", value: 2n ** 64n - 1n });
});

Deno.test("introspection describes the members, and the paths as they come and go", async () => {
  using peer = await served();
  const { interface: interfaces } = await peer.introspect(EXAMPLE.path);
  const names = [Peer, Introspectable, Properties, Example].map(({ name }) => name);
  assert.deepEqual(interfaces.map(({ name }) => name), names);
  assert.deepEqual(interfaces[3].method[0].arg, [
    { name: "text", type: "s", direction: "in" },
    { name: "text", type: "s", direction: "out" },
  ]);
  const emits = interfaces[3].property.map(({ annotation }) => annotation?.[0].value);
  assert.deepEqual(emits, ["const", undefined, "false"]);

  const below = async (path) => (await peer.introspect(path)).node?.map(({ name }) => name);
  peer.tree.add("/org/other/deep", "second", [exampleImplementation]);
  assert.deepEqual([await below("/"), await below("/org")], [["org"], ["example", "other"]]);
  peer.tree.remove("/org/other/deep");
  assert.deepEqual(await below("/org"), ["example"]);
  await assert.rejects(below("/org/other"), { errorName: ErrorName.UnknownObject });
});

Deno.test("a call gets exactly one answer, whatever its handler does", async (t) => {
  const handlers = {
    "forgets it": [() => {}, /timed out/],
    "rejects": [() => Promise.reject(new Error("a bug")), /^a bug$/],
    "answers twice": [(_, call) => (call.reply(["one"]), call.fail("two")), /^one$/],
    "answers and throws": [(_, call) => (call.reply(["one"]), call.none()), /^one$/],
    "answers too late": [(_, call) => setTimeout(() => call.reply([""]), 100_000), /timed out/],
    "later gives a result of the wrong type": [(_, call) => setTimeout(() => call.reply([1])), /./],
    "waits until the daemon stops": [(_, call) => void (call.timeout = Infinity), /^stopping$/],
  };
  for (const [name, [handler, expected]] of Object.entries(handlers)) {
    await t.step(`one that ${name}`, async () => {
      using clock = new FakeClock();
      let told = 0;
      using peer = await served((call) => call.method === Echo && (call.onAnswer = () => told++));
      peer.tree.add("/odd", undefined, [implement(Example, { Echo: handler })]);
      let answers = 0;
      peer.client.intercept = ({ type, replySerial }) => {
        if (type !== MessageType.Signal && replySerial === 1) answers++;
        return false;
      };
      const outcome = peer.client.call({ path: "/odd" }, Echo, [""], { timeout: Infinity })
        .then(([text]) => text, ({ message }) => message);

      // Each ping returns once all before it has been dispatched.
      await peer.call(Peer.methods.Ping);
      await clock.advance(200_000);
      peer.tree.failOpenCalls(new DBusError(ErrorName.NoReply, "stopping"));
      await peer.call(Peer.methods.Ping);
      assert.match(await outcome, expected);
      assert.deepEqual([answers, told], [1, 1]);
    });
  }
});
