import assert from "node:assert/strict";
import { sessionBus } from "dbus-next";
import { waitFor } from "../../../tests/support/cluster/wait_for.ts";
import { startBus } from "../../../tests/support/dbus/private_bus.ts";
import { method } from "../../dbus/interface.ts";
import { BUS_DRIVER } from "../../dbus/standard.ts";
import { ClosedError, connect, NotRunningError } from "./mod.ts";

/** Sets variables until it is disposed. */
function environment(variables) {
  const assign = (entries) => {
    for (const [name, value] of entries) value ? Deno.env.set(name, value) : Deno.env.delete(name);
  };
  const before = Object.keys(variables).map((name) => [name, Deno.env.get(name)]);
  assign(Object.entries(variables));
  return { [Symbol.dispose]: () => assign(before) };
}

Deno.test("connect()", async (t) => {
  await using daemon = await startBus();
  const { address, directory } = daemon;
  const reaches = async (options) => {
    await using client = await connect(options);
    await assert.rejects(client.listNodes(), NotRunningError);
  };
  const fails = (options, message) => {
    return assert.rejects(connect(options), { name: "ConnectError", message });
  };

  await t.step("finds the system bus, the user bus and an address", async () => {
    using _ = environment({
      DBUS_SYSTEM_BUS_ADDRESS: address,
      DBUS_SESSION_BUS_ADDRESS: undefined,
      XDG_RUNTIME_DIR: directory,
    });
    await reaches();
    await reaches({ bus: "user" });
    await reaches({ bus: `unix:path=${directory}/none;unix:path=${directory}/%62us` });
  });

  await t.step("says why it cannot connect", async () => {
    using _ = environment({
      DBUS_SYSTEM_BUS_ADDRESS: `unix:path=${directory}/none`,
      DBUS_SESSION_BUS_ADDRESS: undefined,
      XDG_RUNTIME_DIR: undefined,
    });
    await fails({}, /^Cannot connect to the system bus at unix:path=\S+: there is no such socket/);
    await fails({ bus: "user" }, /set DBUS_SESSION_BUS_ADDRESS or XDG_RUNTIME_DIR/);
    await fails({ bus: "unixexec:path=/bin/true" }, /expected tcp:host=/);
    await fails({ bus: { name: ":1.1", disconnect() {} } }, /copy of @jellybrick\/dbus-next/);
    await fails({ bus: `${address}%2cx` }, /cannot use a name that holds/);
  });

  await t.step("gives up on a socket that is silent or hangs up", async () => {
    const bus = `unix:path=${directory}/mute`;
    using listener = Deno.listen({ transport: "unix", path: `${directory}/mute` });
    await Promise.all([
      fails({ bus }, /^Cannot connect to the bus at/),
      listener.accept().then(async (socket) => {
        await socket.read(new Uint8Array(100));
        socket.close();
      }),
    ]);
    await fails({ bus, timeout: 20 }, /it does not answer/);
    await assert.rejects(connect({ bus, signal: AbortSignal.timeout(20) }), DOMException);
  });

  await t.step("leaves a dbus-next bus that it was given as it found it", async () => {
    const observer = await daemon.connect();
    const theirs = sessionBus({ busAddress: address });
    const GetConnectionStats = Object.assign(method("name:s", "stats:a{sv}"), {
      interface: "org.freedesktop.DBus.Debug.Stats",
      name: "GetConnectionStats",
    });
    const rules = async () => {
      const [stats] = await observer.call(BUS_DRIVER, GetConnectionStats, [theirs.name]);
      return stats.get("MatchRules").value;
    };
    const client = await connect({ bus: theirs });
    for (let i = 0; i < 50; i++) await client.nodeChanges();
    assert.equal(await rules(), 2, "equal listeners share their rules");
    await client.close();
    await assert.rejects(client.listNodes(), ClosedError);
    await waitFor("the rules to go", async () => await rules() === 0);
    await reaches({ bus: theirs });
    theirs.disconnect();
  });
});
