// `bluechi ctl logs` beside the node's own `journalctl`, on two versions of systemd.
import assert from "node:assert/strict";
import { startOnBothSystems } from "../../support/cli/both_systems.ts";
import { ctlOf, jsonLines } from "../../support/cli/ctl.ts";
import type { Node } from "../../support/cluster/mod.ts";
import { AGENT } from "../../support/fixtures.ts";

const MIB = 1024 * 1024;

/** Through the journal's own protocol, which unlike a stream takes any bytes and any length. */
const SEND = `import os, socket, struct, sys, time
journal = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
journal.connect("/run/systemd/journal/socket")
for text in [b"first", b"two\\nlines", b"\\x1b[2J\\0\\xff", b"a" * 100_000, b"b" * 3 * ${MIB},
             b"\\1" * 2 * ${MIB}, b"last"]:
    with open("/run/entry", "wb+") as file:
        os.unlink("/run/entry")
        file.write(b"MESSAGE\\n" + struct.pack("<Q", len(text)) + text + b"\\n")
        file.flush()
        socket.send_fds(journal, [b""], [file.fileno()])
time.sleep(600)
`;

const UNITS = {
  "talk.service":
    "[Service]\nType=oneshot\nRemainAfterExit=yes\nExecStart=sh -c 'echo one; echo \"<3>two\"; sleep 0.1'\n[Install]\nAlias=chat.service",
  "apart.service":
    "[Service]\nLogNamespace=apart\nExecStart=sh -c 'echo in my namespace; exec sleep 600'",
  "odd.service": "[Service]\nExecStart=python3 /run/send.py",
};

/** The time and the message of each entry, as `journalctl` has them. */
async function theirs(node: Node, ...args: string[]) {
  await node.mustRun("journalctl --sync");
  const entries = jsonLines(await node.mustRun(["journalctl", "--all", "--output=json", ...args]));
  return entries.map(({ __REALTIME_TIMESTAMP: time, MESSAGE: it }) => ({
    time,
    message: Array.isArray(it) ? new TextDecoder().decode(Uint8Array.from(it)) : it,
  }));
}

Deno.test("logs prints what journalctl does", async (t) => {
  await using fleet = await startOnBothSystems(UNITS);
  const ctl = ctlOf(fleet);

  for (const node of fleet.nodes.slice(1)) {
    const on = node.name;
    const ours = async (...args: string[]) =>
      jsonLines(await fleet.main.mustRun(["bluechi", "ctl", "logs", "--json", on, ...args]))
        .map(({ time, message }) => ({ time, message }));

    await t.step(`without a unit, and with --boot, --until and --grep, on ${on}`, async () => {
      await node.mustRun("for n in 1 2 3 4 5; do echo Sample $n | systemd-cat -t sampler; done");
      await node.awaitLog("", "Sample 5");
      const samples = await theirs(node, "--identifier=sampler");
      const until = (time: string) => `--until=@${time.replace(/\d{6}$/, ".$&")}`;
      const whole = ["--boot", until(samples[4].time)];
      assert.deepEqual(await ours(...whole), await theirs(node, ...whole));
      assert.deepEqual(await ours("-b", "-g", "^sample"), samples);
      assert.deepEqual(await ours("--grep=^Sample [1-4]", "-n2"), samples.slice(2, 4));
      assert.deepEqual(
        await ours("--grep=^Sample", "-n2", until(samples[2].time)),
        samples.slice(1, 3),
      );
      assert.deepEqual(await ours("-n1", until(samples[2].time)), [samples[2]]);
      assert.deepEqual(await ours("--grep=^Sample", "-n9", "--since=-1h"), samples);
      assert.deepEqual(await ours("--grep=^SAMPLE"), []);
      await node.mustRun("seq 20 | systemd-cat");
      await using following = ctl.spawn(`logs ${on} --json -f -n2 --grep=^Sample`);
      await following.awaitLine("Sample 5");
      await node.mustRun("echo Sample 6 | systemd-cat");
      await following.awaitLine("Sample 6");
      assert.deepEqual(following.stdout.match(/(?<=Sample )\d/g), ["4", "5", "6"]);
      await ctl.expect(`logs ${on} --grep=(`, { code: 1, stderr: /Bad pattern/ });
      await ctl.expect(`logs ${on} --boot=-5`, { code: 1, stderr: /boot/i });
    });

    await t.step(`line for line, also by an alias or a glob, on ${on}`, async () => {
      await node.mustRun("systemctl enable --now talk");
      await node.awaitLog("talk.service", "Finished");
      const expected = await node.mustRun("journalctl -q -u talk");
      assert.match(expected, /sh\[\d+\]: two/);
      for (const name of ["talk", "chat", "tal*"]) {
        await ctl.expect(`logs ${on} ${name}`, { stdout: expected });
      }
      for (const option of ["--lines=2", "--priority=err", "--since=-1h"]) {
        assert.deepEqual(await ours("talk", option), await theirs(node, "-u", "talk", option));
      }
    });

    await t.step(`from a unit's own namespace too, on ${on}`, async () => {
      await node.systemctl("start", "apart");
      const expected = await fleet.waitFor("the namespace's journal", async () => {
        const entries = await theirs(node, "--namespace=+apart", "-u", "apart");
        return entries.length === 2 && entries;
      });
      assert.ok(expected.some(({ message }) => message === "in my namespace"));
      assert.deepEqual(await ours("apart"), expected);
    });

    await t.step(`for binary and huge entries, with a mark where it cuts, on ${on}`, async () => {
      await node.writeFile("/run/send.py", SEND);
      await node.systemctl("start", "odd");
      await node.awaitLog("odd.service", /^last$/);
      const expected = (await theirs(node, "-u", "odd")).map(({ time, message }) => {
        const mark = message.length > MIB ? ` [cut: ${message.length - MIB} more bytes]` : "";
        return { time, message: message.slice(0, MIB).replace("\0", "\ufffd") + mark };
      });
      assert.equal(expected.length, 8);
      const brief = ({ time, message }) => [time, message.length, message.slice(-40)];
      assert.deepEqual((await ours("odd")).map(brief), expected.map(brief));
    });

    await t.step(`and says that a glob matches nothing, on ${on}`, async () => {
      const stderr = `bluechi: ${on}: No unit with entries in the journal matches\n`;
      await ctl.expect(`logs ${on} nosuch*`, { code: 1, stderr });
    });

    await t.step(`and fails if journalctl is ended under it, on ${on}`, async () => {
      const agent = await node.unitProperty(AGENT, "MainPID");
      for (const signal of ["KILL", "TERM"]) {
        await using logs = ctl.spawn(`logs ${on} talk -f`);
        await logs.awaitLine("Finished");
        await node.mustRun(`kill -${signal} $(pgrep --parent ${agent} journalctl)`);
        const { code, stderr } = await logs.wait();
        assert.equal(code, 1);
        assert.match(stderr, /^bluechi: \w+: journalctl .*, so entries are missing\n$/);
      }
    });
  }
});
