// What `Bus` promises, held against both of its implementations on a real bus.
import assert from "node:assert/strict";
import { Example } from "../../../tests/support/dbus/example_interface.ts";
import { EXAMPLE, serveExample } from "../../../tests/support/dbus/example_service.ts";
import { header } from "../../../tests/support/dbus/frames.ts";
import { startBus } from "../../../tests/support/dbus/private_bus.ts";
import { ClosedError, ErrorName, TimeoutError } from "../../dbus/errors.ts";
import { MessageBus } from "../../dbus/message_bus.ts";
import { BUS_DRIVER, BusDriver, Peer, Properties } from "../../dbus/standard.ts";
import { connectBus } from "./connect.ts";
import { getNameOwner, watchNameOwner } from "./name_owner.ts";
import { createProxy } from "./proxy.ts";

const { Said } = Example.signals;
const TAKE_OVER = 1 | 2;

const STACKS = {
  "dbus-next": (address) => connectBus({ bus: address }),
  "our own stack": (address) => MessageBus.connect(address),
};

for (const [stack, open] of Object.entries(STACKS)) {
  Deno.test(`a Bus over ${stack}`, async (t) => {
    await using daemon = await startBus();
    const bus = await open(daemon.address);
    using _ = { [Symbol.dispose]: () => bus.close() };
    const example = createProxy(bus, EXAMPLE, Example);
    const serve = async () => {
      const service = await daemon.connect();
      serveExample(service.connection);
      await service.call(BUS_DRIVER, BusDriver.methods.RequestName, ["org.example", TAKE_OVER]);
      return service;
    };
    /** Once this returns, all that `sender` sent before has arrived. */
    const flush = (sender) => {
      return bus.call({ destination: sender.uniqueName, path: "/" }, Peer.methods.Ping, []);
    };
    let service = await serve();
    let myName;
    service.connection.intercept = ({ type, sender }) => void (type === 1 && (myName = sender));

    await t.step("calls methods and reads properties", async () => {
      assert.equal(await example.Echo("é"), "é");
      assert.equal(await example.get("Secret"), 2n ** 64n - 1n);
      await assert.rejects(example.Fail("a.Own"), { errorName: "a.Own", message: "as asked" });
      await assert.rejects(example.Echo(7));
      const mistyped = { ...Example.methods.Echo, out: { signature: "u" } };
      await assert.rejects(bus.call(EXAMPLE, mistyped, [""]), {
        errorName: ErrorName.InconsistentMessage,
      });
    });

    await t.step("ends a call at its deadline, or when it is aborted", async () => {
      await assert.rejects(example.Hang({ timeout: 10 }), TimeoutError);
      const [controller, reason] = [new AbortController(), new Error("enough")];
      const call = example.Hang({ timeout: Infinity, signal: controller.signal });
      await flush(service);
      controller.abort(reason);
      await assert.rejects(call, reason);
      await assert.rejects(example.Echo("", { signal: controller.signal }), reason);
    });

    await t.step("delivers only matching signals, and none once disposed", async () => {
      const [heard, counts] = [[], []];
      const filter = { sender: "org.example", path: "/a", arg0: "it's" };
      const listener = await bus.listen(filter, Said, (_, { path }) => heard.push(path));
      using _twin = await bus.listen(filter, Said, () => heard.push("twin"));
      using _count = await example.onChange("Count", (count) => counts.push(count));
      const say = (path, text) =>
        service.connection.emit({ path, destination: myName }, Said, [text]);
      say("/a", "it's"), say("/b", "it's"), say("/a", "other");
      const changed = new Map([["Count", { signature: "u", value: 4 }]]);
      for (const name of [Example.name, "org.example.Other"]) {
        const { PropertiesChanged } = Properties.signals;
        service.connection.emit({ path: EXAMPLE.path }, PropertiesChanged, [name, changed, []]);
      }
      await flush(service);
      listener[Symbol.dispose]();
      listener[Symbol.dispose]();
      await flush(service);
      service.connection.emit({ path: "/a" }, Said, ["it's"]);
      await flush(service);
      assert.deepEqual([heard, counts], [["/a", "twin", "twin"], [4]]);
    });

    await t.step("believes a name's present owner alone", async () => {
      const [heard, owners] = [[], []];
      using _said = await example.on("Said", (text) => heard.push(text));
      using _owner = await watchNameOwner(bus, "org.example", (owner) => owners.push(owner));
      const former = service;
      service = await serve();
      for (const [sender, text] of [[former, "former"], [service, "present"]]) {
        sender.connection.emit({ path: EXAMPLE.path, destination: myName }, Said, [text]);
        await flush(sender);
      }
      assert.deepEqual([heard, owners], [["present"], [service.uniqueName]]);
      assert.equal(await getNameOwner(bus, "org.example"), service.uniqueName);
      assert.equal(await getNameOwner(bus, "org.example.Nobody"), undefined);
    });

    await t.step("outlives a message that refers to a file descriptor", async () => {
      for (let round = 0; round < 3; round++) {
        for (let i = 0; i <= round; i++) {
          service.connection.send(header({ destination: myName, signature: "h" }), [0]);
        }
        await service.call(BUS_DRIVER, Peer.methods.Ping, []);
        assert.equal(await example.Echo("alive"), "alive");
      }
    });

    await t.step("fails its calls with ClosedError when the bus goes", async () => {
      const call = assert.rejects(example.Hang({ timeout: Infinity }), ClosedError);
      await flush(service);
      await daemon.kill();
      await call;
      assert.ok(await bus.closed instanceof Error);
      await assert.rejects(example.Echo(""), ClosedError);
      await assert.rejects(example.on("Said", () => {}), ClosedError);
    });
  });
}
