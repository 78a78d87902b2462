// From version 37, dbus-broker puts a descriptor in each answer to GetConnectionCredentials.
import assert from "node:assert/strict";
import { runPython } from "../../support/api/python.ts";
import { startFleet } from "../../support/cluster/mod.ts";

const DAEMONS = { controller: "org.eclipse.bluechi", agent: "org.eclipse.bluechi.Agent" };

for (const bus of ["dbus-broker", "dbus-daemon"] as const) {
  Deno.test(`descriptors from ${bus} neither end a connection nor leak`, async () => {
    await using fleet = await startFleet(["main"], { bus, controller: "ours", agent: "ours" });
    const { main } = fleet;
    for (const [daemon, name] of Object.entries(DAEMONS)) {
      const pid = await main.unitProperty(`bluechi-${daemon}`, "MainPID");
      const list = `readlink /proc/${pid}/fd/* | grep -E 'pidfd|hostname' || true`;
      const owner = await main.mustRun(`busctl status ${name} | grep UniqueName`);
      await runPython(
        main,
        `from gi.repository import Gio, GLib
        import os
        address = Gio.dbus_address_get_for_bus_sync(Gio.BusType.SYSTEM)
        flags = Gio.DBusConnectionFlags.AUTHENTICATION_CLIENT | Gio.DBusConnectionFlags.MESSAGE_BUS_CONNECTION
        for _ in range(50):
            bus = Gio.DBusConnection.new_for_address_sync(address, flags)
            files = Gio.UnixFDList.new_from_array([os.open("/etc/hostname", os.O_RDONLY)])
            bus.call_with_unix_fd_list_sync("${name}", "/org/eclipse/bluechi",
                "org.freedesktop.DBus.Peer", "Ping", None, None, 0, 10000, files)
            bus.close_sync()`,
      );
      assert.equal(await main.mustRun(list), "");
      assert.equal(await main.mustRun(`busctl status ${name} | grep UniqueName`), owner);
    }
  });
}

Deno.test("what waits behind a message with descriptors is read without more traffic", async () => {
  // dbus-broker sends nothing behind such a message until it has been read.
  await using fleet = await startFleet([], { controller: "ours", bus: "dbus-daemon" });
  const { main } = fleet;
  await using monitor = main.spawn("exec bluechi bus monitor --match=interface=org.example");
  await monitor.awaitLine("Monitoring");
  const frozen = await main.mustRun("pgrep -f 'main.js (bluechi-controller|bus)' | paste -sd,");
  await runPython(
    main,
    `from gi.repository import Gio, GLib
    import os, signal
    bus, name = Gio.bus_get_sync(Gio.BusType.SYSTEM), "${DAEMONS.controller}"
    ping = lambda name: bus.call_sync(name, "/", "org.freedesktop.DBus.Peer", "Ping", None, None, 0, 10000)
    ping(name)
    for pid in [${frozen.trim()}]: os.kill(pid, signal.SIGSTOP)
    for member in ["First", "Second", "Third", "Last"]:
        message = Gio.DBusMessage.new_signal("/", "org.example", member)
        message.set_destination(name)
        message.set_unix_fd_list(Gio.UnixFDList.new_from_array([os.dup(0)]))
        bus.send_message(message, 0)
    loop = GLib.MainLoop()
    bus.call(name, "/", "org.freedesktop.DBus.Peer", "Ping", None, None, 0, 10000, None,
        lambda _, result: os._exit(int(result.had_error())))
    bus.call_sync("org.freedesktop.DBus", "/", "org.freedesktop.DBus", "GetId", None, None, 0, 10000)
    for pid in [${frozen.trim()}]: os.kill(pid, signal.SIGCONT)
    loop.run()`,
  );
  await monitor.awaitLine("Member=Last");
});

Deno.test("a proxy that the bus drops at each call backs off, and says why", async () => {
  await using fleet = await startFleet([], { start: false, agent: "ours" });
  const { main } = fleet;
  // Passes everything on to the real bus, but hangs up at CreateProxy, and prints when it did.
  const relay = `import select, socket, time
server = socket.create_server("/run/faulty", family=socket.AF_UNIX)
print("listening", flush=True)
for _ in range(6):
    client, bus = server.accept()[0], socket.socket(socket.AF_UNIX)
    bus.connect("/run/dbus/system_bus_socket")
    while b"CreateProxy" not in (data := (ready := select.select([client, bus], [], [])[0][0]).recv(65536)):
        (bus if ready is client else client).sendall(data)
    print(time.monotonic(), flush=True)
    client.close()`;
  await main.systemctl("start", "bluechi-agent");
  await using faulty = main.spawn(["python3", "-c", relay]);
  await faulty.awaitLine("listening");
  const env = { DBUS_SYSTEM_BUS_ADDRESS: "unix:path=/run/faulty" };
  await using proxy = main.spawn(["bluechi", "proxy", "create", "pump_idle.service"], { env });
  const times = (await faulty.wait()).stdout.trim().split("\n").slice(1).map(Number);
  // A pause can be longer than was asked for, but never shorter: 50 ms, doubled four times.
  assert.ok(times[5] - times[4] >= 0.79, times.join(" "));
  assert.match(proxy.stderr, /^bluechi-agent does not answer, trying again: Connection termin/);
});
