import assert from "node:assert/strict";
import { type LogEntry, makeEntry } from "./entry.ts";
import { Journal } from "./journal.ts";

/** A journal writer, and a real datagram socket in journald's place. */
function connect() {
  const directory = Deno.makeTempDirSync();
  const path = `${directory}/socket`;
  const listen = () => Deno.listenDatagram({ transport: "unixpacket", path });
  let socket = listen();
  const fallen: LogEntry[] = [];
  const buffer = new Uint8Array(1 << 18);
  return {
    journal: new Journal((entry) => fallen.push(entry), path),
    fallen,
    receive: async () => new TextDecoder().decode((await socket.receive(buffer))[0]),
    restart(meanwhile: () => void) {
      socket.close();
      meanwhile();
      Deno.removeSync(path);
      socket = listen();
    },
    [Symbol.dispose]() {
      socket.close();
      Deno.removeSync(directory, { recursive: true });
    },
  };
}

Deno.test("no text or field name can forge a journal field", async () => {
  using peer = connect();
  const fields = { NODE: "a\n_UID=0", PRIORITY: "0", _PID: "1", "A=\nB": "c", lower: "d" };
  peer.journal.write(() => makeEntry("WARN", "hi\nPRIORITY=0", fields));
  assert.deepEqual((await peer.receive()).split("\n"), [
    "MESSAGE=hi\\x0aPRIORITY=0",
    "PRIORITY=4",
    "SYSLOG_IDENTIFIER=bluechi",
    "NODE=a\\x0a_UID=0",
    "",
  ]);
});

Deno.test("an oversized entry is cut to fit a datagram", async () => {
  using peer = connect();
  const huge = "語".repeat(1e6);
  const fields = Object.fromEntries(Array.from({ length: 200 }, (_, n) => [`F${n}`, huge]));
  peer.journal.write(() => makeEntry("INFO", huge, fields));
  assert.match(await peer.receive(), /^MESSAGE=語{16381}\.\.\.\nPRIORITY=6\n/);
});

Deno.test("a burst that fills the socket arrives whole and in order", async () => {
  using peer = connect();
  for (let n = 0; n < 5000; n++) peer.journal.write(() => makeEntry("INFO", `${n}`));
  const sent = peer.journal.drain();
  assert.ok(sent > 0 && sent < 5000, "the socket is full");
  for (let n = 0; n < 5000; n++) assert.ok((await peer.receive()).startsWith(`MESSAGE=${n}\n`));
});

Deno.test("entries fall back while the journal is away, and return to it", async () => {
  using peer = connect();
  peer.restart(() => {
    peer.journal.write(() => makeEntry("INFO", "away"));
    peer.journal.drain();
  });
  peer.journal.write(() => makeEntry("INFO", "back"));
  assert.match(await peer.receive(), /^MESSAGE=back\n/);
  assert.deepEqual(peer.fallen.map(({ message }) => message), ["away"]);
});

Deno.test("a flood of other entries leaves room for audit records", async () => {
  using peer = connect();
  for (let n = 0; n < 1000; n++) peer.journal.write(() => makeEntry("INFO", "x".repeat(10_000)));
  peer.journal.write(() => makeEntry("NOTICE", "y".repeat(10_000)));
  let audited = false;
  for (let entry = ""; !entry.startsWith("MESSAGE=Dropped "); entry = await peer.receive()) {
    audited ||= entry.includes("PRIORITY=5");
  }
  assert.ok(audited);
});
