// The commands for which a node, or its agent, goes away.
import assert from "node:assert/strict";
import { VERSION } from "../../../shared/text/version.ts";
import { assertOutcome, ctlOf, lines, startCtlFleet } from "../../support/cli/ctl.ts";
import { copyOtherBuild } from "../../support/deploy/other_build.ts";
import { GATE } from "../../support/deploy/stage.ts";
import { AGENT, CONTROLLER } from "../../support/fixtures.ts";
import { bytesDuring } from "../../support/traffic.ts";

const OURS = { controller: "ours", agent: "ours" } as const;

const COST = /^(.*M of files took \S+ on the link\n)+$/;

Deno.test("upgrade", async (t) => {
  await using fleet = await startCtlFleet(["main", "a"], OURS);
  const [main, a] = fleet.nodes;
  const ctl = ctlOf(fleet);
  const buildOf = async (node, unit = AGENT) =>
    (await node.mustRun(`readlink /proc/$(systemctl show -P MainPID ${unit})/exe`)).split("/")[4];
  const releases = async (node) => (await node.mustRun("ls /usr/lib/bluechi")).trim().split("\n");
  const first = await buildOf(a);
  await copyOtherBuild(main, "/tmp/second", "second");

  await t.step("what cannot work is refused before any node is changed", async () => {
    await main.mustRun(
      "head -c 4096 /tmp/second | sed 's/x86_64\\|aarch64/riscv64/' >/tmp/foreign",
    );
    await ctl.expect("upgrade a /tmp/foreign", {
      code: 1,
      stderr: /but the program is for riscv64\nNo node was upgraded/,
    });
    await ctl.expect("upgrade a /etc/hosts", { code: 1, stderr: /is no bluechi binary/ });
    await ctl.expect("upgrade a /usr/bin/true", {
      code: 1,
      stderr: /does not run on this node\nNothing was changed\n$/,
    });
    await main.writeFile("/var/lib/dpkg/info/bluechi.md5sums", "");
    await ctl.expect("upgrade a,main /tmp/second", {
      code: 1,
      stderr: /^bluechi: main: .*'bluechi ctl run main -- apt-get install/,
    });
    await main.mustRun("rm /var/lib/dpkg/info/bluechi.md5sums");
    assert.deepEqual(await releases(a), [first]);
  });

  await t.step("a node whose new agent does not come back returns to the old one", async () => {
    const astray = "[bluechi-agent]\nControllerPort=1\n";
    await copyOtherBuild(main, "/tmp/bad", "bad", { "etc/bluechi/agent.conf.d/99.conf": astray });
    const { code, stderr } = await ctl.run("upgrade main,a /tmp/bad --confirm-within 6s");
    assert.equal(code, 1);
    assert.match(
      stderr,
      /^bluechi: a: not confirmed within 6s.*earlier state\n.*Untouched: main\n$/s,
    );
    assert.deepEqual([await buildOf(a), await releases(a)], [first, [first]]);
    await main.mustRun("rm /tmp/bad");
  });

  await t.step("all daemons run the new build, the controller's machine last", async () => {
    const upgraded = `Upgraded from ${VERSION} to ${VERSION}`;
    await ctl.expect("upgrade main,a /tmp/second --batch 100%", {
      stdout: lines(`[a] ${upgraded}`, `[main] ${upgraded}`),
      stderr: COST,
    });
    assert.deepEqual(
      [await buildOf(a), await buildOf(main), await buildOf(main, CONTROLLER)],
      Array(3).fill("second"),
    );
    await ctl.expect("upgrade a /tmp/second", { stdout: lines(`Up to date with ${VERSION}`) });
  });

  await t.step("a node keeps one earlier release, and can roll back to it", async () => {
    await copyOtherBuild(main, "/tmp/third", "third");
    const bytes = await bytesDuring(a, () => main.mustRun("bluechi ctl upgrade a /tmp/third"));
    assert.ok(bytes < 3e6, `the same runtime has cost ${bytes} bytes`);
    assert.deepEqual(await releases(a), ["second", "third"]);
    await ctl.expect("rollback a", {
      stdout: /bluechi-agent\.service restarted/,
      stderr: /it downgrades bluechi/,
    });
    assert.deepEqual([await buildOf(a), await releases(a)], ["second", ["second"]]);
    await ctl.expect("rollback a", { code: 1, stderr: /no longer kept/ });
  });

  await t.step("of two upgrades at once, the second keeps the way back", async () => {
    await using first = ctl.spawn("upgrade a /tmp/third", `--check=${GATE}`);
    await fleet.waitFor("the check", async () => (await a.run("test -e /run/checking")).code === 0);
    // This helper is of the old release, as if it had started before the first one's swap.
    await a.mustRun(`cp /usr/bin/bluechi /tmp/launcher
      sed -i '2i [ "$3" != inspect ] && [ "$3" != upgrade ] || { release=/usr/lib/bluechi/second; . $release/launch.sh; }' /usr/bin/bluechi`);
    await using second = ctl.spawn("upgrade a /tmp/third");
    await fleet.waitFor("the second to wait", () => second.stderr.includes("waiting for"));
    await a.mustRun("cat /tmp/launcher >/usr/bin/bluechi; touch /run/pass");
    assertOutcome(await first.wait(), { stdout: /^Upgraded/, stderr: COST });
    assertOutcome(await second.wait(), { stdout: /^Up to date/, stderr: /waiting for/ });
    await ctl.expect("rollback a --yes", { stdout: /bluechi-agent\.service restarted/ });
    assert.equal(await buildOf(a), "second");
  });

  await t.step("daemons that were not restarted after an install are not up to date", async () => {
    await main.mustRun("/tmp/third install");
    await ctl.expect("upgrade main /tmp/third --settle 0", { stdout: /^Upgraded/, stderr: COST });
    assert.equal(await buildOf(main, CONTROLLER), "third");
  });
});

Deno.test("a node that goes away as asked", async (t) => {
  await using fleet = await startCtlFleet(["main", "a", "b"], OURS);
  const [main, a, b] = fleet.nodes;
  const ctl = ctlOf(fleet);
  await t.step("a roll that restarts the daemons waits for each", async () => {
    const invocations = () =>
      Promise.all([a, b].map((node) => node.unitProperty(AGENT, "InvocationID")));
    const before = await invocations();
    const done = (node, unit) => `[${node}] Unit ${unit} RestartUnit operation result: done`;
    await ctl.expect("restart a,b bluechi-agent ok --batch 1 --settle 0", {
      stdout: lines(
        done("a", "ok.service"),
        done("a", AGENT),
        done("b", "ok.service"),
        done("b", AGENT),
      ),
    });
    assert.ok((await invocations()).every((id, at) => id !== before[at]));
    await ctl.expect("restart main bluechi-controller", { stdout: /result: done\n$/ });
    await fleet.awaitOnline("a", "b");
  });

  await t.step("an agent that does not return stops the roll", async () => {
    await a.writeFile("/etc/bluechi/agent.conf.d/99.conf", "[bluechi-agent]\nControllerPort=1\n");
    await ctl.expect("restart a,b bluechi-agent --batch 1 --timeout 2s", {
      code: 1,
      stderr: /has not returned.*Untouched: b\n$/s,
    });
  });

  await t.step("wait waits for an offline node, for as long as it is told to", async () => {
    await ctl.expect("wait a ok", { code: 1, stderr: /offline/ });
    await ctl.expect("wait a ok --timeout 200ms", {
      code: 1,
      stderr: /not active after --timeout 200ms: the node is out of reach/,
    });
    await using forNode = ctl.spawn("wait a");
    await using forUnit = ctl.spawn("wait a other --timeout 1min");
    await a.mustRun("rm /etc/bluechi/agent.conf.d/99.conf; systemctl restart bluechi-agent");
    assertOutcome(await forNode.wait(), { stdout: "The node is online\n" });
    await fleet.waitFor(
      "the other command to watch its unit",
      async () => (await main.mustRun("busctl tree org.eclipse.bluechi")).includes("/monitor/"),
    );
    await main.systemctl("restart", CONTROLLER);
    await a.systemctl("start", "other");
    assertOutcome(await forUnit.wait(), { stdout: "Unit other.service is active (running)\n" });
  });

  await t.step("reboot waits for a new boot, and not just for a new agent", async () => {
    await fleet.awaitOnline("main", "a", "b");
    await ctl.expect("reboot main,a,b --batch 2 --dry-run", {
      stdout: /reboot on a,b\n.* reboot on main\n$/,
    });
    await b.addUnit("reboot.target", `[Unit]\nWants=pretend.service`);
    await b.addUnit("pretend.service", `[Service]\nExecStart=systemctl restart ${AGENT}`);
    await ctl.expect("reboot b,a --batch 1 --timeout 3s", {
      code: 1,
      stderr: /not finished a new boot.*Untouched: a\n$/s,
    });
    await b.mustRun(
      "rm /etc/systemd/system/reboot.target; systemctl stop reboot.target; systemctl daemon-reload",
    );

    await using roll = ctl.spawn("reboot a,b --batch 1");
    for (const node of [a, b]) {
      await node.awaitShutdown();
      if (node === a) await b.awaitUnit(AGENT, "active");
      await node.powerOff();
      await node.powerOn();
    }
    assertOutcome(await roll.wait(), { stdout: lines("[a] Rebooted", "[b] Rebooted") });
  });

  await t.step("a roll of reboots stops at a node that comes back worse", async () => {
    await a.addUnit("bad.service.d/boot.conf", "[Install]\nWantedBy=multi-user.target");
    await a.systemctl("enable", "bad");
    await using roll = ctl.spawn("reboot a,b --batch 1");
    await a.awaitShutdown();
    await a.powerOff();
    await a.powerOn();
    assertOutcome(await roll.wait(), {
      code: 1,
      stderr: /^bluechi: a: it has come back worse: bad\.service failed.*Untouched: b\n$/s,
    });
  });

  await t.step("a program that inhibits a reboot stops it, unless it is forced", async () => {
    await b.mustRun("systemd-run --unit=backup systemd-inhibit --who=backup --why=busy sleep 1000");
    await fleet.waitFor("the lock", async () => /busy/.test(await b.mustRun("systemd-inhibit")));
    await ctl.expect("reboot b", { code: 1, stderr: /backup inhibits a reboot \(busy\).*--force/ });
    await b.awaitUnit("backup", "active");
    await using forced = ctl.spawn("reboot b --force");
    await b.awaitShutdown();
    await b.powerOff();
    await b.powerOn();
    assertOutcome(await forced.wait(), { stdout: "Rebooted\n" });
  });
});
