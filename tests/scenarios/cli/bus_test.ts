// `bluechi bus` beside the real busctl, on a node with a real systemd.
import assert from "node:assert/strict";
import fc from "fast-check";
import { decodeBody } from "../../../shared/dbus/codec/body.ts";
import { MessageFlag } from "../../../shared/dbus/codec/message.ts";
import { parseType } from "../../../shared/dbus/codec/signature.ts";
import { MessageBus } from "../../../shared/dbus/message_bus.ts";
import { startFleet } from "../../support/cluster/mod.ts";
import { runs, samples } from "../../support/dbus/arbitraries.ts";

const SYSTEMD = "org.freedesktop.systemd1";
const MANAGER = [SYSTEMD, "/org/freedesktop/systemd1", `${SYSTEMD}.Manager`];
const TARGET = [SYSTEMD, "/org/freedesktop/systemd1/unit/node_2etarget"];
const JOURNALD = [SYSTEMD, "/org/freedesktop/systemd1/unit/systemd_2djournald_2eservice"];
const FORMS = [[], ["--verbose"], ["--json=short"], ["--json=pretty"]];
const POLICY =
  `<busconfig><policy user="root"><allow send_interface="org.example"/></policy></busconfig>`;

/** A value in busctl's parameter format. */
function words({ signature, children }, value) {
  if (signature === "v") {
    return [value.signature, ...words(parseType(value.signature), value.value)];
  }
  if (children.length === 0) return [Object.is(value, -0) ? "-0" : String(value)];
  if (signature[0] !== "a") return children.flatMap((field, at) => words(field, value[at]));
  const items = [...value];
  return [String(items.length), ...items.flatMap((item) => words(children[0], item))];
}

/** 150 generated bodies as one `av`. */
function generated(dialect) {
  const variants = fc.sample(samples({ basics: "ybnqiuxtdsog", ...dialect }), runs(150))
    .filter(({ values }) => values.length > 0)
    .map(({ signature, values }) => ({ signature: `(${signature})`, value: values }));
  return { variants, parameters: ["av", ...words(parseType("av"), variants)] };
}

Deno.test("bluechi bus", async (t) => {
  await using fleet = await startFleet([], { start: false, ctl: "ours", controller: "ours" });
  const node = fleet.main;
  await node.writeFile("/etc/dbus-1/system.d/example.conf", POLICY);
  await node.systemctl("reload", "dbus.service");
  const ours = (...args) => node.mustRun(["bluechi", "bus", ...args]);
  const theirs = (...args) => node.mustRun(["busctl", ...args]);
  const same = async (args, normalize = (text) => text.split("\n")) => {
    const expected = await theirs(...args);
    assert.notEqual(expected, "");
    assert.deepEqual(
      normalize(await ours(...args)),
      normalize(expected),
      args.slice(0, 8).join(" "),
    );
  };

  const echo = await MessageBus.connect(node.busAddress);
  using _ = { [Symbol.dispose]: () => echo.close() };
  const received = [];
  const record = (message) => received.push({ ...message, values: decodeBody(message) });
  echo.connection.onSignal = (message) => message.interface === "org.example" && record(message);
  echo.connection.onCall = (message) => {
    record(message);
    if (message.member === "Echo") echo.connection.reply(message, message.signature, message);
  };
  const ECHO = [echo.uniqueName, "/", "org.example", "Echo"];

  await t.step("list and status name the same owners", async () => {
    await same(["list", "--activatable"]);
    // For the bus's own name busctl shows who made the socket, and we show whom the bus names.
    await same(["list", "--acquired", "--no-legend"], (text) => text.split("\n")[1].split(/ +/));
    await same(["list", "--acquired", "--json=pretty"], (text) => JSON.parse(text).slice(1));
    assert.match(await ours("list", "--unique"), /^:1\.\d+ +1 systemd +root :1\.\d+ +init\.scope/m);
    const keys = /^(PID|UID|CommandLine|CGroup|Unit|UniqueName)=.*/gm;
    await same(["status", SYSTEMD], (text) => text.match(keys));
    await same(["status"], (text) => text.match(/^(BusAddress=.*|BusID=(?=\w{32}$))/gm));
  });

  await t.step("tree and introspect draw the same objects", async () => {
    // Reading a unit's object loads the units that it names, so the tree needs a first visit.
    await theirs("tree", SYSTEMD);
    // busctl 252 puts no space after a branch.
    const lines = (text) => text.replaceAll("─/", "─ /").split("\n");
    await same(["tree", SYSTEMD, "org.freedesktop.DBus"], lines);
    assert.equal(await ours("tree", "org.freedesktop.DBus"), "└─ /org/freedesktop/DBus\n");
    await same(["tree", "--list", "org.freedesktop.DBus"]);
    // busctl 252 leaves out the value of a struct.
    await same(["introspect", ...TARGET], (text) => text.replace(/.* property +\(.*/g, ""));
    // busctl 262 no longer pads the columns for titles that it leaves out.
    const words = (text) => text.split(/ +/);
    await same(["introspect", "--no-legend", ...TARGET, "org.freedesktop.DBus.Peer"], words);
    await same(["introspect", "--xml-interface", ...TARGET]);
    const flags = (text) =>
      text.match(/^\.\w+|(?<= )[a-z -]+$/gm).map((part) => part.trim().split(/ +/));
    await same(["introspect", ...MANAGER], flags);
  });

  await t.step("properties read the same in every form, and can be set", async () => {
    const properties = [`${SYSTEMD}.Service`, "ExecStart", "SystemCallFilter", "LimitAS", "Type"];
    for (const form of FORMS) await same([...form, "get-property", ...JOURNALD, ...properties]);
    await ours("set-property", ...MANAGER, "LogLevel", "s", "notice");
    assert.equal(await theirs("get-property", ...MANAGER, "LogLevel"), 's "notice"\n');
  });

  await t.step("generated values of every type are sent and shown the same", async () => {
    const text = fc.string({ unit: "grapheme" });
    // busctl refuses subnormal numbers.
    const double = fc.double().filter((it) => it === 0 || !(Math.abs(it) < 2.3e-308));
    const { variants, parameters } = generated({ text, double });
    await same(["call", "--", ...ECHO, ...parameters]);
    assert.deepEqual(received.splice(0).map(({ values }) => values), [[variants], [variants]]);
    await same(["call", "--verbose", "--", ...ECHO, ...parameters]);
    await same(["call", ...ECHO, "sddd", "\x07\t\n\x01\x7f'\"\\", "1234565", "999999.5", "nan"]);

    // busctl has no JSON for other keys, and writes doubles with 22 digits.
    const exact = generated({ text, basics: "ybnqiuxtsog", keys: "sog" }).parameters;
    for (const form of FORMS.slice(2)) await same([...form, "call", "--", ...ECHO, ...exact]);
    await same(["-j", "call", ...ECHO, "ddd", "0.1", "1e100", "inf"], JSON.parse);
  });

  await t.step("call and emit heed their options", async () => {
    received.length = 0;
    assert.equal(await ours("call", "-q", "--auto-start=no", ...ECHO, "i", "-5"), "");
    assert.equal(await ours("call", "--expect-reply=no", ...ECHO, "s", "x"), "");
    await ours("emit", `--destination=${echo.uniqueName}`, "/", "org.example", "Said", "b", "on");
    await fleet.waitFor("the signal", () => received.length === 3);
    assert.deepEqual(received.map(({ flags, values }) => [flags, ...values]), [
      [MessageFlag.NoAutoStart, -5],
      [MessageFlag.NoReplyExpected, "x"],
      [MessageFlag.NoReplyExpected, true],
    ]);
  });

  await t.step("monitor shows what busctl shows, and tshark reads a capture", async () => {
    const match = ["--match", "interface='org.example'", "--match", "type='error'"];
    const watchers = [[], ["--json=short"]].flatMap((form) =>
      [["bluechi", "bus"], ["busctl"]].map((it) =>
        node.spawn([...it, "monitor", ...form, ...match])
      )
    );
    const capture = node.spawn(`exec bluechi bus capture --size 1K ${SYSTEMD} >/tmp/bus.pcapng`);
    await capture.awaitLine("Monitoring");
    // busctl does not always say when it has begun. Outputs count from the message after "Begin".
    const emit = (member) => theirs("emit", "/", "org.example", member);
    await fleet.waitFor("every monitor to listen", async () => {
      await emit("Probe");
      return watchers.every(({ stdout }) => stdout.includes("Probe"));
    });
    await emit("Begin");
    await theirs("call", ...ECHO, "a{sv}", "1", "k", "ai", "2", "1", "2");
    await theirs("call", ...MANAGER, "DumpByFileDescriptor");
    await theirs("call", ...MANAGER, "ListUnits");
    await node.run(["busctl", "call", ...MANAGER, "GetUnit", "s", "last.service"]);
    const outputs = [];
    for (const watcher of watchers) {
      await fleet.waitFor(
        "the error",
        () => /not loaded\.";\n {2}};\n\n|not loaded\."]}}\n/.test(watcher.stdout),
      );
      const [, stdout] = (await watcher.stop()).stdout.split("Begin");
      outputs.push(stdout.replace(/(?<=Timestamp=")\w+ [\d-]+ [\d:.]+|(?<=realtime":)\d{16}/g, ""));
    }
    assert.deepEqual([outputs[0], outputs[2]], [outputs[1], outputs[3]]);

    await fleet.waitFor("the capture", () => node.mustRun("grep -c NoSuchUnit /tmp/bus.pcapng"));
    assert.equal((await capture.stop("SIGINT")).code, 0);
    const columns = "-e dbus.member -e dbus.error_name -e frame.cap_len";
    const packets = await node.mustRun(`tshark -r /tmp/bus.pcapng -T fields ${columns}`);
    // A newer tshark also names the member that a reply answers.
    assert.match(packets, /^ListUnits\t\t\d+\n(ListUnits)?\t\t1024\n/m);
    assert.match(packets, /^GetUnit\t.*\n(GetUnit)?\t\S+NoSuchUnit\t/m);
  });

  await t.step("text from a peer cannot drive the terminal", async () => {
    for (const form of FORMS.slice(0, 3)) {
      const output = await ours(...form, "call", ...ECHO, "s", "\x1b[2J\u009b\u202e");
      assert.match(output, /^[ -~\n]+$/);
    }
  });

  await t.step("each failure is one line and exit code 1", async () => {
    await node.addUser("guest");
    const cases = [
      [["call", ...MANAGER, "GetUnit", "s", "no.service"], /not loaded\. \(\S+NoSuchUnit\)/],
      [["call", "--timeout=50ms", ...ECHO.slice(0, 3), "Hang"], /timed out/],
      [["call", SYSTEMD, "no/path", "a.b", "C"], /Invalid object name 'no\/path'/],
      [["call", ...ECHO, "y", "256"], /Cannot parse '256' as BYTE/],
      [["introspect", ...TARGET, "a.b"], /has no interface a\.b/],
      [["list", "--host=other"], /'bluechi ctl'/],
      [["list", "--address=unix:path=/tmp/none"], /Cannot connect to the bus at unix:path=/],
      [["monitor"], /run as root/, "guest"],
    ];
    for (const [args, message, user] of cases) {
      const { code, stdout, stderr } = await node.run(["bluechi", "bus", ...args], { user });
      assert.deepEqual([code, stdout, stderr.split("\n").length], [1, "", 2], stderr);
      assert.match(stderr, message);
    }
  });
});
