import assert from "node:assert/strict";
import { Client, ourStep, startSampleFleet } from "../../support/api/mod.ts";
import { runPython } from "../../support/api/python.ts";

const CONTROLLER = "org.eclipse.bluechi /org/eclipse/bluechi org.eclipse.bluechi.Controller";

/** Sends its input to the agents' port, and waits for the controller to hang up. */
const SEND_UNTIL_CLOSED = `
import socket, sys
link = socket.create_connection(("main", 842), timeout=30)
try:
    link.sendall(sys.stdin.buffer.read())
    while link.recv(4096): pass
except ConnectionError: pass
print("closed")`;

Deno.test("one controller runs units on several nodes", async (t) => {
  await using fleet = await startSampleFleet(["pump", "valve"], {
    controllerConfig: "[node spare]\nAllowed=true",
    nodes: { valve: { bus: "dbus-daemon" } },
  });
  const [main, pump, valve] = fleet.nodes;

  await t.step("a command on one node starts and stops a process on another", async () => {
    assert.match(await fleet.mustCtl("start", "valve", "idle.service"), /result: done/);
    const pid = await valve.unitProperty("idle.service", "MainPID");
    await fleet.waitFor(
      "sleep",
      async () => await valve.readFile(`/proc/${pid}/comm`) === "sleep\n",
    );
    assert.equal(await pump.unitProperty("idle.service", "ActiveState"), "inactive");
    assert.match(await fleet.mustCtl("list-units"), /^valve *\| idle.service *\| active/m);
    assert.match(await fleet.mustCtl("restart", "valve", "idle.service"), /result: done/);
    assert.notEqual(await valve.unitProperty("idle.service", "MainPID"), pid);
    assert.match(await fleet.mustCtl("reload", "valve", "idle.service"), /result: done/);
    assert.match(await fleet.mustCtl("status", "valve", "idle.service"), /loaded\s+\| active/);
    assert.match(await fleet.mustCtl("stop", "valve", "idle.service"), /result: done/);
    assert.equal(await valve.unitProperty("idle.service", "ActiveState"), "inactive");
  });

  await t.step("the tools show nodes and unit files", async () => {
    assert.match(await fleet.mustCtl("status"), /^pump +\| online +\| ::ffff:10.88.0.2 /m);
    assert.match(await fleet.mustCtl("list-unit-files", "pump"), /idle.service *\| static/);
    await main.mustRun("bluechi-is-online node pump");
    await valve.mustRun("bluechi-is-online agent");
    assert.equal((await main.run("bluechi-is-online system")).code, 1);
  });

  await t.step("busctl lists the nodes", async () => {
    assert.equal(
      await main.mustRun(`busctl call ${CONTROLLER} ListNodes`),
      'a(soss) 3 "pump" "/org/eclipse/bluechi/node/pump" "online" "::ffff:10.88.0.2" ' +
        '"valve" "/org/eclipse/bluechi/node/valve" "online" "::ffff:10.88.0.3" ' +
        '"spare" "/org/eclipse/bluechi/node/spare" "offline" ""\n',
    );
  });

  await t.step("dasbus lists the nodes and starts a unit", async () => {
    const output = await runPython(
      main,
      `from dasbus.connection import SystemMessageBus
      bus = SystemMessageBus()
      controller = bus.get_proxy("org.eclipse.bluechi", "/org/eclipse/bluechi")
      for name, path, status, ip in controller.ListNodes(): print(name, status)
      pump = bus.get_proxy("org.eclipse.bluechi", controller.GetNode("pump"))
      pump.StartUnit("idle.service", "replace")
      print(pump.Name, controller.Status)`,
    );
    assert.equal(output, "pump online\nvalve online\nspare offline\npump degraded\n");
    await pump.awaitUnit("idle.service", "active");
  });

  await t.step(
    "an unknown node, an offline node and a missing unit each get one line",
    async () => {
      for (
        const [node, unit, cause] of [
          ["nowhere", "idle.service", /nowhere/],
          ["spare", "idle.service", /offline/],
          ["pump", "missing.service", /missing.service not found/],
        ] as const
      ) {
        const { code, stderr } = await fleet.ctl("start", node, unit);
        assert.equal(code, 1);
        assert.match(stderr, cause);
        assert.equal(stderr.trim().split("\n").length, 1, stderr);
      }
    },
  );

  await t.step("a user without permission is refused", async () => {
    await main.addUser("guest");
    const stop = ["bluechictl", "stop", "pump", "idle.service"];
    const { code, stderr } = await main.run(stop, { user: "guest" });
    assert.equal(code, 1);
    assert.match(stderr, /denied|not authorized|permission/i);
    assert.equal(await pump.unitProperty("idle.service", "ActiveState"), "active");
  });

  await t.step("a plain GDBus client gets an answer to Hello on the agents' port", async () => {
    const output = await runPython(
      pump,
      `from gi.repository import Gio
      flags = Gio.DBusConnectionFlags
      link = Gio.DBusConnection.new_for_address_sync("tcp:host=main,port=842",
          flags.AUTHENTICATION_CLIENT | flags.MESSAGE_BUS_CONNECTION)
      print(link.get_unique_name())`,
    );
    assert.equal(output, ":1.0\n");
  });

  await t.step("garbage on the agents' port ends that connection only", async () => {
    using client = await Client.connect(main);
    using heard = client.record(/Status/);
    const junk = "x".repeat(70_000);
    for (
      const stdin of ["GET / HTTP/1.1\r\n\r\n" + junk, `\0AUTH ANONYMOUS 00\r\nBEGIN\r\n${junk}`]
    ) {
      const output = await pump.mustRun(["python3", "-c", SEND_UNTIL_CLOSED], { stdin });
      assert.equal(output, "closed\n");
    }
    assert.equal(await client.runJob("pump", "StopUnit", "idle.service"), "done");
    assert.deepEqual(heard.lines, []);
  });

  await t.step("a second daemon exits, and leaves the first alone", async () => {
    for (const [node, daemon] of [[main, "controller"], [pump, "agent"]] as const) {
      const env = { BC_LOG_TARGET: "stderr" };
      const { code, stderr } = await node.run([`/usr/libexec/bluechi-${daemon}`], { env });
      assert.equal(code, 1);
      assert.match(stderr, /Failed to acquire service name on api dbus: File exists/);
    }
    await fleet.mustCtl("start", "pump", "idle.service");
  });

  await ourStep(t, "agent", "an agent without a bus says so in one line", async () => {
    const env = { BC_LOG_TARGET: "stderr", DBUS_SYSTEM_BUS_ADDRESS: "unix:path=/run/none" };
    const { code, stderr } = await main.run(["/usr/libexec/bluechi-agent"], { env });
    assert.equal(code, 1);
    assert.match(stderr, /ERROR\t: Cannot reach the bus at unix:path=\/run\/none: .*\n$/);
  });

  await t.step("with no controller running, a command fails in one line", async () => {
    await main.systemctl("stop", "bluechi-controller");
    const { code, stderr } = await fleet.ctl("start", "pump", "idle.service");
    assert.equal(code, 1);
    assert.equal(stderr.trim().split("\n").length, 1, stderr);
  });
});
