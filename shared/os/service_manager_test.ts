import assert from "node:assert/strict";

const DAEMON = `
  import { notifyStatus, startWatchdog } from "${import.meta.resolve("./service_manager.ts")}";
  for (const name of ["ffi", "env", "read", "write", "net"]) Deno.permissions.revokeSync({ name });
  startWatchdog();
  notifyStatus("starting");
  notifyStatus("ready\\nSTOPPING=1");
  await Deno.stdin.read(new Uint8Array(1));
`;

function startDaemon(env: Record<string, string>) {
  const args = ["eval", "--no-config", DAEMON];
  return new Deno.Command(Deno.execPath(), { args, env, stdin: "piped" }).spawn();
}

for (const kind of ["a path", "an abstract name"]) {
  Deno.test(`a process with no permissions left notifies systemd at ${kind}`, async () => {
    const directory = Deno.makeTempDirSync();
    const name = `${kind === "a path" ? "" : "@"}${directory}/notify`;
    const socket = Deno.listenDatagram({ transport: "unixpacket", path: name.replace("@", "\0") });
    const deadline = setTimeout(() => socket.close(), 30_000);
    const daemon = startDaemon({ NOTIFY_SOCKET: name, WATCHDOG_USEC: "90000" });
    try {
      const others = [];
      for (let pings = 0; pings < 3 || others.length === 0;) {
        const text = new TextDecoder().decode((await socket.receive())[0]);
        if (text === "WATCHDOG_USEC=90000\nWATCHDOG=1") pings++;
        else others.push(text);
      }
      assert.deepEqual(others, ["STATUS=ready\\x0aSTOPPING=1"]);
      socket.close();
    } finally {
      clearTimeout(deadline);
      await daemon.stdin.close();
      Deno.removeSync(directory, { recursive: true });
    }
    assert.equal((await daemon.status).code, 0, "the watchdog keeps no process alive");
  });
}

Deno.test("outside systemd, notifying does nothing", async () => {
  const daemon = startDaemon({ NOTIFY_SOCKET: "", WATCHDOG_USEC: "" });
  await daemon.stdin.close();
  assert.equal((await daemon.status).code, 0);
});
