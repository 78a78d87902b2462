import assert from "node:assert/strict";
import { VERSION } from "../../../shared/text/version.ts";
import { ctlOf, startCtlFleet } from "../../support/cli/ctl.ts";
import { needing, SHOP_UNITS } from "../../support/cli/failing_shop.ts";
import { Terminal } from "../../support/cli/terminal.ts";

const PROXY = "bluechi-proxy@db_1_base.service";
const CONFIG = `AllowedNodeNames=web1,web2,db_1,away
[node web1]
Groups=web,eu
AllowDependenciesOn=db_1,away
[node web2]
Groups=web
[node away]
Groups=eu`;

const UNITS = {
  ...SHOP_UNITS,
  "ok.service.d/limit.conf": "[Service]\nMemoryMax=1G",
  "early.service": "[Service]\nExecStartPre=sh -c 'exit 7'\nExecStart=true",
  "absent.service": "[Service]\nType=exec\nExecStart=/no/such/program",
  "late.service": "[Service]\nType=oneshot\nTimeoutStartSec=50ms\nExecStart=sleep 60",
  "looping.service": "[Service]\nExecStart=false\nRestart=always\nRestartSec=1ms",
  "picky.service": "[Unit]\nConditionPathExists=!/etc\n[Service]\nExecStart=true",
  "lonely.service": needing("nowhere.service"),
  "wired.service": needing("dev-ttyNONE.device"),
  "passive.service": needing("once.service", "Requisite"),
  "patient.service": needing("slow.service", "Wants"),
  "remote.service": needing("bluechi-proxy@away_base.service"),
  "hen.service": "[Unit]\nRequires=egg.service\n[Service]\nExecStart=true",
  "egg.service": "[Unit]\nRequires=hen.service\n[Service]\nExecStart=true",
  "cache.service": "[Service]\nType=oneshot\nExecStart=false",
  "hopeful.service":
    "[Unit]\nWants=cache.service\nAfter=cache.service\n[Service]\nType=oneshot\nExecStart=false",
};

Deno.test("describe, groups and node facts", async (t) => {
  await using fleet = await startCtlFleet(["web1", "web2", "db_1"], {
    controller: "ours",
    agent: "ours",
    controllerConfig: CONFIG,
    nodes: { db_1: { base: "bookworm" } },
  });
  const [, web1, web2, db] = fleet.nodes;
  const ctl = ctlOf(fleet);
  const text = (line: string) => fleet.main.mustRun(`bluechi ctl ${line}`);
  const causeOf = async (operands: string) => (await ctl.json(`describe ${operands}`))[0].cause;
  await Promise.all([web1, web2, db].map((node) => node.addUnits(UNITS)));

  for (const node of [web1, db]) {
    await t.step(
      `tells of a running unit what systemctl status does, on ${node.name}`,
      async () => {
        await node.systemctl("start", "ok");
        const [theirs, ours] = [
          await node.systemctl("status", "ok"),
          await text(`describe ${node.name} ok`),
        ];
        const shared = [
          /Loaded: loaded \(\S+; disabled/,
          /Active: active \(running\) since [^;]+/,
          /(?<=─)\d+ sleep infinity/,
          /(?<=Drop-In: )\S+/,
          /Started ok.service/,
        ];
        for (const pattern of shared) {
          assert.ok(ours.includes(pattern.exec(theirs)[0]), ours + theirs);
        }
      },
    );

    await t.step(`says how a unit has failed, on ${node.name}`, async () => {
      const results = {
        bad: /Result: exit-code: exit status 3\n.*no config found/s,
        early: /Result: exit-code: exit status 7 in ExecStartPre=sh -c exit 7/,
        absent: /exit status 203\/EXEC/,
        late: /Result: timeout: it timed out \(killed by SIGTERM\)/,
        looping: /exit status 1\)?\n +Restarts: 5\n/,
        other: /Result: signal: killed by SIGKILL/,
      };
      await node.run(["systemctl", "start", ...Object.keys(results)]);
      await node.systemctl("kill", "--signal=KILL", "other");
      for (const [unit, pattern] of Object.entries(results)) {
        await node.awaitUnit(unit, "failed");
        await node.awaitLog(`${unit}.service`, "Failed with result");
        assert.match(await text(`describe ${node.name} ${unit}`), pattern);
      }
      await node.systemctl("reset-failed");
      await node.systemctl("add-wants", "multi-user.target", "picky");
      await node.addUnit("keeper.service", needing("picky.service", "Wants"));
      await node.systemctl("start", "keeper");
      assert.match(
        await text(`describe ${node.name} picky`),
        /Not met: ConditionPathExists=!\/etc/,
      );
    });
  }

  await t.step(
    "follows a failure across nodes to its first cause, and shows that unit's lines",
    async () => {
      await db.mustRun("touch /run/broken");
      await ctl.expect("start web1 shop", { code: 1, stdout: /dependency/ });
      await db.awaitLog("disk.service", "found");
      const { log, ...cause } = await causeOf("web1 shop");
      assert.deepEqual(cause, {
        node: "db_1",
        unit: "disk.service",
        kind: "failed",
        reason: "has failed: exit status 3",
        through: [{ node: "web1", unit: PROXY }, { node: "db_1", unit: "base.service" }],
      });
      assert.ok(log.some(({ message }) => message === "no <b>disk</b> found"));
      assert.match(
        await text("describe web1 shop"),
        /Cause: disk.service on db_1 has failed: exit status 3\n.*Dependency failed.*Log of disk.service on db_1:\n.* db_1 sh\[\d+\]: no <b>/s,
      );
    },
  );

  await t.step("a missing permission and an offline node are causes", async () => {
    await web2.run("systemctl start shop");
    assert.match(
      (await causeOf("web2 shop")).reason,
      /set AllowDependenciesOn=db_1 in \[node web2\]/,
    );
    await web1.systemctl("start", "--no-block", "remote");
    assert.partialDeepStrictEqual(await causeOf("web1 remote"), { node: "away", kind: "offline" });
    await web1.systemctl("stop", "remote");
  });

  await t.step(
    "so are a missing unit, a missing device and a slow unit, but not a circle",
    async () => {
      assert.partialDeepStrictEqual(await causeOf("db_1 lonely"), {
        unit: "nowhere.service",
        reason: "does not exist",
      });
      assert.partialDeepStrictEqual(await causeOf("db_1 wired"), {
        unit: "dev-ttyNONE.device",
        kind: "absent",
      });
      assert.partialDeepStrictEqual(await causeOf("db_1 passive"), {
        unit: "once.service",
        kind: "absent",
      });
      await db.systemctl("start", "--no-block", "patient");
      await db.awaitUnit("slow", "activating");
      assert.partialDeepStrictEqual(await causeOf("db_1 patient"), {
        unit: "slow.service",
        kind: "starting",
      });
      await db.systemctl("stop", "patient", "slow");
      assert.equal(await causeOf("db_1 hen"), null);
      await ctl.expect("describe db_1 nope", {
        code: 1,
        stderr: /nope.service could not be found/,
      });
    },
  );

  await t.step("a unit that is only wanted is a cause only if it failed first", async () => {
    await db.run("systemctl start hopeful");
    assert.equal((await causeOf("db_1 hopeful")).unit, "cache.service");
    await db.run("systemctl start cache");
    assert.equal(await causeOf("db_1 hopeful"), null);
    await db.systemctl("reset-failed", "hopeful", "cache", "slow");
  });

  await t.step("folds the nodes that are alike, and puts the odd one first", async () => {
    const folded = await text("describe '!away' ok");
    assert.match(
      folded,
      /^ok.service on 3 nodes\n +1 +web2 +inactive \(dead\)\n +2 +web1,db_1 +active \(running\)\n/,
    );
    assert.deepEqual(folded.match(/^ok.service on .*/gm).slice(1), [
      "ok.service on web2",
      "ok.service on web1,db_1",
    ]);
    assert.equal((await text("describe '!away' ok --no-fold")).match(/Active:/g).length, 3);
  });

  await t.step("nodes tell the facts that their own tools do", async () => {
    for (const node of [web1, db]) {
      const [facts] = await ctl.json(`list-nodes ${node.name}`);
      const manager = (name: string) =>
        node.systemctl("show", "--value", "--timestamp=unix", "-p", name);
      assert.partialDeepStrictEqual(facts, {
        version: VERSION,
        systemdVersion: await manager("Version"),
        architecture: await manager("Architecture"),
        systemState: await manager("SystemState"),
        os: await node.mustRun('. /etc/os-release; printf %s "$PRETTY_NAME"'),
      });
      const boot = await manager("KernelTimestamp") || await manager("UserspaceTimestamp");
      assert.equal(`@${facts.bootTime.slice(0, -6)}`, boot);
    }
    const described = await text("describe @eu");
    assert.match(
      described,
      /^web1\n +Link: online, from 10\.88\.0\.2\n +System: degraded\n.*Groups: eu, web\n +Failed: bluechi-proxy@/ms,
    );
    assert.match(described, /^away\n +Link: offline/m);
  });

  await t.step("a node that hangs is unknown, and does not hold up the list", async () => {
    await web2.systemctl("kill", "--signal=STOP", "bluechi-agent");
    const nodes = await ctl.json("list-nodes @web");
    await web2.systemctl("kill", "--signal=CONT", "bluechi-agent");
    assert.deepEqual(nodes.map(({ version }) => version), [VERSION, null]);
    await fleet.awaitOnline("web2");
  });

  await t.step(
    "operands take groups and exclusions, and --online names whom it leaves out",
    async () => {
      const reached = async (operands: string) =>
        (await ctl.json(`get-default ${operands}`)).map(({ node }) => node).join();
      assert.equal(await reached("@web"), "web1,web2");
      assert.equal(await reached("!@eu"), "web2,db_1");
      assert.equal(await reached("@web,db_1,!web1"), "web2,db_1");
      const skipped = "bluechi: Offline, and so not asked: away\n";
      await ctl.expect("is-active @eu ok --online", { stdout: "[web1] active\n", stderr: skipped });
      await ctl.expect("is-active away ok --online", {
        code: 1,
        stderr: `${skipped}bluechi: None of the nodes is online\n`,
      });
      await ctl.expect("wait * --online", {
        code: 1,
        stderr: /--online .* cannot be used to wait for nodes/,
      });
      await ctl.expect("stop *,!wbe1 ok", { code: 1, stderr: /Unknown node 'wbe1'/ });
      const complete = (words: string) =>
        fleet.main.mustRun(["bluechi", "__complete", "bluechi", "ctl", ...words.split(" ")]);
      assert.equal(await complete("stop db_1,!@e"), "db_1,!@eu\tweb1,away\n");
      assert.equal(await complete("stop @eu,!away hop"), "hopeful.service\n");
      assert.equal(await complete("deploy web1 . --restart a,hop"), "a,hopeful.service\n");
      assert.equal(await complete("cp x db"), "db_1:/\tonline\n");
      assert.equal(await complete("cp web1:/ro"), "");
      assert.equal(
        await fleet.main.mustRun("bluechi __complete bluechi evict aw"),
        "away\toffline\n",
      );
    },
  );

  await using terminal = await Terminal.open(fleet.main);

  await t.step("on a terminal, status adds the reason", async () => {
    const screen = await terminal.run("bluechi ctl status web1,db_1 shop disk");
    assert.match(screen, /^disk.service on db_1 has failed: exit status 3$/m);
    assert.match(
      screen,
      /^shop.service on web1 needs disk.service on db_1, which has failed: exit status 3$/m,
    );
  });

  await t.step("on a terminal, tables fit the width", async () => {
    const wide = await terminal.run("NO_COLOR=1 bluechi ctl list-nodes");
    assert.match(wide, /^web1 +online +degraded +\d\S+ .* Debian .* eu,web/m);
    for (
      const command of ["list-nodes", "status", "list-units web1 --failed", "status @web shop"]
    ) {
      const screen = await terminal.run(
        `stty cols 44; NO_COLOR=1 bluechi ctl ${command}; stty cols 140`,
      );
      const table = screen.split("\n\n")[0].trim().split("\n");
      assert.ok(table.length > 1 && table.every((line) => line.length <= 44), screen);
      assert.doesNotMatch(screen, /::ffff:|\|/);
    }
  });

  await t.step("on a terminal, monitor prints a line for each change of state", async () => {
    await terminal.type("clear; bluechi ctl monitor web1 ok", "Enter");
    await terminal.awaitText(/ active \(running\)/);
    await web1.systemctl("daemon-reload");
    await web1.systemctl("restart", "ok");
    await web1.systemctl("stop", "bluechi-agent");
    const screen = await terminal.awaitText(/offline/);
    const states = screen.trim().split("\n").slice(1).map((line) =>
      /^\d\d:\d\d:\d\d\.\d{3} web1 ok.service (\w+)/.exec(line)?.[1]
    );
    assert.match(
      states.join(),
      /^active,deactivating,(inactive,)?(activating,)?active,unknown$/,
      screen,
    );
  });
});
