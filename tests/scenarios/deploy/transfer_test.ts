// What transfers cost, as the node's kernel counts it.
import assert from "node:assert/strict";
import { ctlOf, startCtlFleet } from "../../support/cli/ctl.ts";
import { Terminal } from "../../support/cli/terminal.ts";
import { bytesDuring, insertLine, printText, writeSmallFiles } from "../../support/traffic.ts";

const MIB = 1024 * 1024;
const PARTIAL = "/var/lib/bluechi/partial";
const STORE = "/var/lib/bluechi/deployments";

Deno.test("transfers", async (t) => {
  await using fleet = await startCtlFleet(["a"], { controller: "ours", agent: "ours" });
  const [main, a] = fleet.nodes;
  const ctl = ctlOf(fleet);
  const assertCost = async (line, least, most) => {
    const bytes = await bytesDuring(a, () => main.mustRun(`bluechi ctl ${line}`));
    assert.ok(bytes >= least && bytes <= most, `${line} has cost ${bytes} bytes`);
  };
  const assertSame = async (here, there) => {
    const hash = (path) => `find ${path} -type f | sort | xargs cat | sha256sum`;
    assert.equal(await a.mustRun(hash(there)), await main.mustRun(hash(here)));
  };
  const keptBytes = async (node) =>
    Number(await node.mustRun(`find ${PARTIAL} -type f -newer /run/began | xargs cat | wc -c`));
  /** Lets so many bytes reach `node`, and stops `ctl` once most of them have been kept. */
  const cutAfter = async (bytes, line, node = a) => {
    await node.mustRun(
      `touch /run/began; nft 'add table ip cut; add chain ip cut in { type filter hook input priority 0; }
      add rule ip cut in iifname eth0 quota over ${bytes} bytes drop'`,
    );
    await using process = ctl.spawn(line);
    await fleet.waitFor(
      "the cut",
      async () => await keptBytes(node) > bytes - 0.8 * MIB,
    );
    await process.stop("SIGKILL");
  };
  const mend = async (node = a) => {
    await node.mustRun("nft flush ruleset");
    await a.systemctl("restart", "bluechi-agent");
    await fleet.waitFor("the node", async () => (await ctl.run("run a true")).code === 0);
  };

  await t.step("text is compressed both ways, and the command says what it has cost", async () => {
    await main.mustRun(`${printText("4M")} >/tmp/text`);
    let outcome;
    const bytes = await bytesDuring(
      a,
      async () => [outcome] = await ctl.json("cp /tmp/text a:/srv/text"),
    );
    assert.equal(outcome.sentBytes, 4 * MIB);
    assert.ok(
      outcome.linkBytes < bytes && bytes < 1.1 * outcome.linkBytes && bytes < 1.3 * MIB,
      `${bytes}`,
    );
    await assertCost("cp a:/srv/text /tmp/back", 0.3 * MIB, 1.3 * MIB);
    await assertSame("/tmp/back", "/srv/text");
    await ctl.expect("cp /tmp/text a:/srv/again", {
      stdout: "Wrote /srv/again (4.0M)\n",
      stderr: /^4\.0M of files took \d+\.\d[KM] on the link\n$/,
    });
  });

  await t.step("an edit costs little with cp, deploy and an application", async () => {
    const file = "/tmp/app/root/opt/app/large";
    await main.mustRun(`mkdir -p /tmp/app/root/opt/app; head -c 8M /dev/urandom >${file}`);
    await assertCost(`cp ${file} a:/opt/app/`, 8 * MIB, 8.5 * MIB);
    await main.mustRun(`echo 'name = "app"' >/tmp/app/bluechi.toml`);
    const lines = [
      `cp ${file} a:/opt/app/`,
      "deploy a /tmp/app/root --settle 0",
      "deploy a /tmp/app --settle 0",
    ];
    for (const [at, line] of [...lines, lines[2]].entries()) {
      await main.mustRun(insertLine(file, at * 2_500_001));
      await assertCost(line, 0, 70_000);
      await assertSame(file, "/opt/app/large");
    }
    await main.mustRun(insertLine(file, 12_345));
    await assertCost(`cp a:/opt/app/large ${file}`, 0, 70_000);
    await assertSame(file, "/opt/app/large");
    await main.mustRun("bluechi ctl undeploy a app --settle 0");
  });

  await t.step(
    "a copy goes on after ctl was killed, while its first helper still waits",
    async () => {
      await main.mustRun("head -c 10M /dev/urandom >/tmp/large");
      await cutAfter(9 * MIB, "cp /tmp/large a:/srv/large");
      assert.equal(await a.mustRun(`stat -c %a ${PARTIAL} ${PARTIAL}/*`), "700\n600\n");
      await mend();
      await assertCost("cp /tmp/large a:/srv/large", MIB, 2 * MIB);
      await assertSame("/tmp/large", "/srv/large");
      assert.equal(await a.mustRun(`ls ${PARTIAL}`), "");
    },
  );

  await t.step("a download goes on", async () => {
    await cutAfter(9 * MIB, "cp a:/srv/large /tmp/fetched", main);
    await mend(main);
    await assertCost("cp a:/srv/large /tmp/fetched", MIB, 2 * MIB);
    await assertSame("/tmp/fetched", "/srv/large");
    assert.equal(await main.mustRun(`ls ${PARTIAL}`), "");
  });

  await t.step(
    "a deployment of many files goes on after a power cut, with one of them edited",
    async () => {
      await main.mustRun(
        "mkdir -p /tmp/tree/opt/parts; split -b 256K /tmp/large /tmp/tree/opt/parts/",
      );
      await cutAfter(9 * MIB, "deploy a /tmp/tree --settle 0");
      await a.powerOff();
      await a.powerOn();
      await mend();
      await main.mustRun("echo edited >/tmp/tree/opt/parts/ac");
      await assertCost("deploy a /tmp/tree --settle 0", MIB, 2 * MIB);
      await assertSame("/tmp/tree/opt/parts", "/opt/parts");
      // Only the content that is no longer wanted stays.
      assert.equal(await a.mustRun(`ls ${PARTIAL} | wc -l`), "1\n");
    },
  );

  await t.step("what cuts leave takes at most a third of the disk, and ages out", async () => {
    await a.mustRun(`mount -t tmpfs -o size=15M,mode=700 none ${PARTIAL}`);
    for (let cuts = 0; cuts < 2; cuts++) {
      await main.mustRun("head -c 4M /dev/urandom >/tmp/other");
      await cutAfter(3 * MIB, "cp /tmp/other a:/srv/other");
      await mend();
    }
    assert.equal(await a.mustRun(`ls ${PARTIAL} | wc -l`), "1\n");
    await a.mustRun("systemd-tmpfiles --clean bluechi.conf");
    assert.notEqual(await a.mustRun(`ls ${PARTIAL}`), "");
    await a.mustRun(
      `sed -n 's/^\\(e .*\\) 7d$/\\1 0/p' /usr/lib/tmpfiles.d/bluechi.conf | systemd-tmpfiles --clean -`,
    );
    assert.equal(await a.mustRun(`ls ${PARTIAL}`), "");
    // What is too large to keep is still copied.
    await assertCost("cp /tmp/large a:/srv/too-large", 10 * MIB, 11 * MIB);
  });

  await t.step("what a cut has left gives way to a file that would not fit otherwise", async () => {
    await a.mustRun(
      `mkdir /srv/small; mount -t tmpfs -o size=12M none /srv/small; mkdir /srv/small/partial
      mount --bind /srv/small/partial ${PARTIAL}`,
    );
    await cutAfter(3 * MIB, "cp /tmp/other a:/srv/other");
    await mend();
    await main.mustRun("bluechi ctl cp /tmp/large a:/srv/small/");
    await assertSame("/tmp/large", "/srv/small/large");
    assert.equal(await a.mustRun(`ls ${PARTIAL}`), "");
  });

  await t.step("a terminal shows the bytes, the rate and the time left", async () => {
    await main.mustRun("tc qdisc add dev eth0 root tbf rate 2mbit burst 8kb latency 100ms");
    await using terminal = await Terminal.open(main);
    await terminal.type("bluechi ctl cp /tmp/large a:/srv/slow", "Enter");
    await terminal.awaitText(/\] [\d.]+[KM] of 10\.0M, [\d.]+K\/s, [\w ]+ left/);
    await main.mustRun("tc qdisc del dev eth0 root");
    await terminal.awaitText(/10\.0M of files took 10\.0M on the link/);
  });

  await t.step("history counts a long record's files, lists them, and notices damage", async () => {
    await main.mustRun(writeSmallFiles("/tmp/many/opt/many", 600));
    const [{ id }] = await ctl.json("deploy a /tmp/many --settle 0");
    await assertSame("/tmp/many/opt/many", "/opt/many");
    await ctl.expect("history a", { stdout: /deploy \/tmp\/many +600 +done\n$/ });
    const { paths } = (await ctl.json("history a")).at(-1);
    assert.deepEqual(paths, (await a.mustRun("find /opt/many -type f")).trim().split("\n").sort());
    await a.mustRun(
      `test -s ${STORE}/${id}/summary.json; truncate -s -1 ${STORE}/${id}/record.json`,
    );
    await ctl.expect("history a", { stdout: / 0 +unreadable\n$/ });
  });
});
