import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { assertOutcome, ctlOf, lines, startCtlFleet } from "../../support/cli/ctl.ts";
import { Terminal } from "../../support/cli/terminal.ts";
import { CONTROLLER } from "../../support/fixtures.ts";

const LISTING =
  "find . -printf '%p %y %m %l\\n' | sort; find . -type f -exec sha256sum {} + | sort";

Deno.test("cp", async (t) => {
  await using fleet = await startCtlFleet(["a", "b"], { controller: "ours", agent: "ours" });
  const [main, a, b] = fleet.nodes;
  const ctl = ctlOf(fleet);
  const access = (node, path) => node.mustRun(["stat", "-c", "%a %U:%G", path]);
  await main.mustRun(
    `mkdir -p /tmp/tree/sub/empty; cd /tmp/tree; head -c 3M /dev/urandom >big; : >none
    echo secret >sub/key; chmod 600 sub/key; echo 'echo hi' >"a b'c\nd"; chmod 755 a*; ln -s /etc link`,
  );

  await t.step("a file reaches every node, and is not sent again", async () => {
    const { stdout } = await ctl.run("cp /tmp/tree/big a,b:/srv/big");
    assert.deepEqual(stdout.split("\n").sort(), [
      "",
      "[a] Wrote /srv/big (3.0M)",
      "[b] Wrote /srv/big (3.0M)",
    ]);
    assert.equal(
      await b.mustRun("sha256sum </srv/big"),
      await main.mustRun("sha256sum </tmp/tree/big"),
    );
    await ctl.expect("cp /tmp/tree/big a:/srv", { stdout: lines("/srv/big is up to date") });
    assert.deepEqual(await ctl.json("cp /tmp/tree/big a:/srv/ --mode 600"), [
      { node: "a", path: "/srv/big", changed: 1, sentBytes: 0, ok: true },
    ]);
    assert.equal(await access(a, "/srv/big"), "600 root:root\n");
  });

  await t.step("a replaced file keeps its mode and owner, unless others are given", async () => {
    await ctl.run("cp /etc/hostname a:/srv/conf --mode 0640 --owner daemon:adm");
    assert.equal(await access(a, "/srv/conf"), "640 daemon:adm\n");
    await ctl.run("cp /etc/hosts a:/srv/conf");
    assert.equal(await access(a, "/srv/conf"), "640 daemon:adm\n");
    assert.equal(await a.readFile("/srv/conf"), await main.readFile("/etc/hosts"));
  });

  await t.step("a tree goes there and back as it is", async () => {
    const listing = await main.mustRun(LISTING, { cwd: "/tmp/tree" });
    await ctl.expect("cp -r /tmp/tree a:/srv/new/deep/ --dry-run", {
      stdout: /^Would write \/srv\/new\/deep\/tree /,
    });
    assert.equal((await a.run("test -e /srv/new")).code, 1);
    await ctl.expect("cp -r /tmp/tree a:/srv/new/deep/", {
      stdout: lines("Wrote /srv/new/deep/tree (8 files, 3.0M)"),
      stderr: lines("3.0M of files took 3.0M on the link"),
    });
    assert.equal(await a.mustRun(LISTING, { cwd: "/srv/new/deep/tree" }), listing);
    await main.mustRun("mkdir /tmp/back; cd /tmp/back; bluechi ctl cp -r a:/srv/new/deep/tree/. .");
    assert.equal(await main.mustRun(LISTING, { cwd: "/tmp/back" }), listing);
    await main.mustRun("bluechi ctl cp /tmp/tree/none /tmp/tree/sub/key b:/srv/two");
    assert.equal(await b.mustRun("ls /srv/two"), lines("key", "none"));
  });

  await t.step(
    "the input goes to many nodes, and their files come back, each by itself",
    async () => {
      await main.mustRun("echo hello | bluechi ctl cp - a,b:/srv/motd");
      assert.equal(await access(b, "/srv/motd"), "644 root:root\n");
      await main.mustRun("bluechi ctl cp '[ab]:/srv/motd' b:/etc/hostname /tmp/out");
      assert.equal(
        await main.mustRun("cd /tmp/out; grep . */*; ls /var/tmp | grep -v systemd || :"),
        lines("a/motd:hello", "b/hostname:b", "b/motd:hello"),
      );
    },
  );

  await t.step("each refusal names its cause, and leaves the old file", async () => {
    await a.mustRun(
      `mkdir /srv/small /srv/ro /srv/theirs; mount -t tmpfs -o size=1M tmpfs /srv/small; echo old >/srv/small/big
      mount -t tmpfs -o ro tmpfs /srv/ro; mkfifo /srv/fifo; mkdir /srv/theirs/tree
      ln -s /etc /srv/theirs/tree/sub; chown -h daemon /srv/theirs/tree/sub`,
    );
    for (
      const [line, stderr] of Object.entries({
        "/tmp/tree/big a:/srv/small": /No space left for \/srv\/small\/big: this needs 3.0M/,
        "/tmp/tree/big a:/srv/ro": /Cannot write \/srv\/ro\/big: Read-only file system/,
        "/tmp/tree/big a:/srv/fifo": /it is a device, pipe or socket/,
        "/tmp/tree/big a:/srv/no/file": /there is no directory \/srv\/no;/,
        "/tmp/tree/big a:/proc/sys/kernel/hostname": /\/proc/,
        "/tmp/tree/big a:/srv --owner nobody-at-all": /no user 'nobody-at-all'/,
        "/tmp/tree/big a:/srv --mode rwx": /expected an octal number/,
        "/tmp/tree/big a:srv": /a path on a node begins with \//,
        "/tmp/tree/big /tmp/x": /must be on nodes/,
        "/tmp/tree a:/srv": /is a directory: use -r/,
        "-r /tmp/tree a:/srv/theirs": /sub: it is a link that cannot be trusted/,
        "/tmp/nothing a:/srv": /Cannot read \/tmp\/nothing: No such file or directory\n$/,
        "a:/nothing /tmp": /^bluechi: a: Cannot read \/nothing: No such file or directory\n$/,
        "- a:/srv/": /The standard input has no name/,
        "- a:/srv": /\/srv.*directory/,
        "/tmp/tree/big away:/srv": /offline/,
      })
    ) await ctl.expect(`cp ${line}`, { code: 1, stderr });
    assert.equal(await a.mustRun("ls -A /srv/small; cat /srv/small/big"), lines("big", "old"));
  });

  await t.step(
    "on a slow link it shows a bar, keeps the link, and leaves no half file",
    async () => {
      await main.mustRun("tc qdisc add dev eth0 root tbf rate 500kbit burst 4k limit 8m");
      await a.writeFile("/srv/slow/big", "old\n");
      const after = await main.logCursor();
      await using terminal = await Terminal.open(main);
      await terminal.type("bluechi ctl cp /tmp/tree/big a:/srv/slow/", "Enter");
      await terminal.awaitText(/\[\.{10}\] \S+ of 3\.0M/);
      // By then it has taken longer than a node may be silent for.
      await terminal.awaitText(/\[###\.+\]/);
      assert.equal(await a.readFile("/srv/slow/big"), "old\n");
      await terminal.type("", "C-c");
      await fleet.waitFor(
        "the draft to go",
        async () => await a.mustRun("ls -A /srv/slow") === "big\n",
      );
      assert.equal(await a.readFile("/srv/slow/big"), "old\n");
      assert.doesNotMatch(await main.journal(CONTROLLER, after), /disconnect|heartbeat/i);
      await main.mustRun("tc qdisc del dev eth0 root");
    },
  );

  await t.step("each copy is audited with its path", async () => {
    const entry = await main.mustRun("journalctl -o json BLUECHI_PATHS=/srv/conf -n 1");
    assert.match(JSON.parse(entry).BLUECHI_COMMAND, /__node 2 receive$/);
  });

  await t.step("a node that lies writes nothing outside the destination", async () => {
    const sha256 = createHash("sha256").update("x").digest("hex");
    const root = { path: "", type: "directory", mode: 0o755 };
    const file = (path, more = {}) => ({
      path,
      type: "file",
      mode: 0o644,
      size: 1,
      sha256,
      ...more,
    });
    const link = { path: "out", type: "link", mode: 0o777, target: "/tmp/outside" };
    const offer = async (entries, options = "-r") => {
      await b.writeFile(
        "/run/lie",
        `${JSON.stringify({ type: "offer", entries })}\n${
          "x".repeat(entries.filter((it) => it.size).length)
        }{"type":"done"}\n`,
      );
      return ctl.run(`cp ${options} b:/x/. /tmp/inside`.replace("  ", " "));
    };
    await b.writeFile("/usr/bin/bluechi", "#!/bin/sh\ncat /run/lie; exec cat >/dev/null\n", 0o755);
    await main.mustRun("mkdir /tmp/outside /tmp/inside");
    assert.equal((await offer([root, link])).code, 0);
    for (
      const entries of [
        [root, file("../outside/x")],
        [root, file("/tmp/outside/x")],
        [root, link, file("out/x")],
        [root, { ...root, path: "out" }, file("out/x")],
        [root, file("x", { mode: 0o4755 })],
        [root, file("x", { sha256: "0".repeat(64) })],
      ]
    ) {
      assertOutcome(await offer(entries), {
        code: 1,
        stderr: /^bluechi: b: .*(bad file|trusted|hash).*\n$/,
      });
    }
    assertOutcome(await offer([root, file("x")], ""), {
      code: 1,
      stderr: /other files than were asked for/,
    });
    assert.equal(
      await main.mustRun("ls -A /tmp/outside /tmp/inside"),
      "/tmp/inside:\nout\n\n/tmp/outside:\n",
    );
  });
});
