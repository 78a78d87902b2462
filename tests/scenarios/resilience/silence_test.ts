// A timeout, a closed stream or a dropped call never passes for a good result.
import assert from "node:assert/strict";
import { assertOutcome, ctlOf, jsonLines, startCtlFleet } from "../../support/cli/ctl.ts";
import type { Node } from "../../support/cluster/mod.ts";
import { AGENT, CONTROLLER, signalDaemon } from "../../support/fixtures.ts";

const OURS = { controller: "ours", agent: "ours" } as const;
const W1 = ["org.eclipse.bluechi", "/org/eclipse/bluechi/node/w1", "org.eclipse.bluechi.Node"];

async function auditEntries(node: Node, after: string, action: string) {
  const query = ["--output=json", "--all", `--after-cursor=${after}`, `BLUECHI_ACTION=${action}`];
  return jsonLines(await node.mustRun(["journalctl", ...query]));
}

Deno.test("silence is not success", async (t) => {
  await using fleet = await startCtlFleet(["w1", "w2"], {
    ...OURS,
    controllerConfig: "AllowedNodeNames=w1,w2,away\nNodeHeartbeatThreshold=3000",
  });
  const [main, w1, w2] = fleet.nodes;
  const ctl = ctlOf(fleet);

  await t.step("a roll stops at a node that falls silent while its unit settles", async () => {
    await using roll = ctl.spawn("restart w* ok --batch 1 --settle 2s");
    await roll.awaitLine("[w1] Unit ok.service RestartUnit operation result: done");
    await w1.cable("down");
    const { code, stderr } = await roll.wait();
    await w1.cable("up");
    assert.equal(code, 1);
    assert.match(stderr, /^bluechi: w1: .*\n.*\nDone: +none\nFailed: +w1\nUntouched: w2\n$/);
    assert.equal(await w2.unitProperty("ok.service", "ActiveState"), "inactive");
    await fleet.awaitOnline("w1");
  });

  await t.step("a command for the whole fleet names the nodes that it has not asked", async () => {
    const stderr = "bluechi: Offline, and so not asked: away\n";
    await ctl.expect("list-units --failed", { stdout: /^NODE/, stderr });
    await ctl.expect("list-unit-files --json --filter=none", { stdout: "[]\n", stderr });
    await ctl.expect("reset-failed", { stderr });
    assert.equal((await fleet.ctl("list-units")).stderr, "");
    await using monitor = ctl.spawn("monitor away ok");
    await monitor.awaitLine("Subscribing");
    assert.match(monitor.stderr, /Node 'away' is offline: its events begin when it returns/);
  });

  await t.step("a cancel that the node never confirms fails", async () => {
    const [{ job }] = await ctl.json("start w1 slow --no-block");
    await signalDaemon(w1, AGENT, "STOP");
    const outcome = await ctl.run(`cancel ${job}`);
    await signalDaemon(w1, AGENT, "CONT");
    assertOutcome(outcome, {
      code: 1,
      stderr: /may still be running: contact with its node was lost/,
    });
    await fleet.awaitOnline("w1");
  });

  await t.step("is-online --monitor ends when the daemon stops answering", async () => {
    const calls = [
      "busctl",
      "monitor",
      "--match=type=method_return,sender=org.eclipse.bluechi.Agent",
    ];
    await using replies = w2.spawn(calls);
    await replies.awaitLine("Monitoring");
    await using monitor = w2.spawn("exec bluechi is-online agent --monitor");
    await replies.awaitLine('"online"');
    await signalDaemon(w2, AGENT, "STOP");
    const outcome = await monitor.wait();
    await signalDaemon(w2, AGENT, "CONT");
    assertOutcome(outcome, { code: 1, stderr: /The agent is offline: .* does not answer\n$/ });
    await fleet.awaitOnline("w2");
  });

  await t.step("a call whose sender leaves at once runs, or is logged as dropped", async () => {
    const after = await main.logCursor();
    const [name, path, api] = W1;
    const send = `dbus-send --system --type=method_call --dest=${name} ${path} ${api}.StartUnit`;
    // A frozen controller cannot ask who the first one is.
    await signalDaemon(main, CONTROLLER, "STOP");
    await main.mustRun(`${send} string:never.service string:replace`);
    await fleet.waitFor(
      "its sender to leave",
      async () => !/dbus-send|n\/a/.test(await main.mustRun("busctl list --unique")),
    );
    await signalDaemon(main, CONTROLLER, "CONT");
    await main.mustRun(`for i in $(seq 10); do ${send} string:ok.service string:replace; done`);

    const [dropped, ...others] = await fleet.waitFor("an entry for each call", async () => {
      const entries = await auditEntries(main, after, "StartUnit");
      return entries.length === 11 && entries;
    });
    assert.match(
      dropped.MESSAGE,
      /^StartUnit never.service on w1 by :1\.\d+: The call was dropped/,
    );
    for (const { MESSAGE } of others) assert.match(MESSAGE, /by uid 0, .*: ok$|was dropped/);
  });

  await t.step("bluechi bus stays until the daemon knows who calls", async () => {
    await main.mustRun([
      "bluechi",
      "bus",
      "call",
      "--expect-reply=no",
      ...W1,
      "StartUnit",
      "ss",
      "other.service",
      "replace",
    ]);
    await w1.awaitUnit("other.service", "active");
  });

  await t.step("the audit says what was run, sent and set", async () => {
    const after = await main.logCursor();
    await ctl.run("run w1 -- rm -f /srv/x", "two words");
    await ctl.run("kill w1 other --signal CONT");
    await ctl.run("set-property w1 other CPUWeight=7 --runtime");
    const entry = (action: string) =>
      fleet.waitFor(action, async () => (await auditEntries(main, after, action))[0]);
    const run = await entry("StartCommand");
    assert.equal(run.BLUECHI_COMMAND, 'rm -f /srv/x "two words"');
    assert.match(run.MESSAGE, /: ok; command: rm -f \/srv\/x "two words"$/);
    assert.match((await entry("KillUnit")).BLUECHI_ARGUMENTS, /"all".*18/);
    assert.match((await entry("SetUnitProperties")).BLUECHI_ARGUMENTS, /\["CPUWeight","7"\]/);
  });
});

Deno.test("a reload is all or nothing, and its caller learns which", async (t) => {
  await using fleet = await startCtlFleet(["w1"], { ...OURS, controllerConfig: undefined });
  const [main, w1] = fleet.nodes;
  const logLevelOf = (node: Node) => {
    const [name, api] = node === main ? ["", ".Controller"] : [".Agent", ".Agent"];
    const object = `org.eclipse.bluechi${name} /org/eclipse/bluechi org.eclipse.bluechi${api}`;
    return node.mustRun(`busctl get-property ${object} LogLevel`);
  };
  const reload = async (node: Node, lines: string) => {
    const daemon = node === main ? "controller" : "agent";
    const [unit, after] = [`bluechi-${daemon}.service`, await node.logCursor()];
    await node.writeFile(
      `/etc/bluechi/${daemon}.conf.d/90.conf`,
      `[bluechi-${daemon}]\n${lines}\n`,
    );
    const { code } = await node.run(["systemctl", "reload", unit]);
    return { code, logs: (pattern: RegExp) => node.awaitLog(unit, pattern, { after }) };
  };
  const pids = () =>
    Promise.all([main.unitProperty(CONTROLLER, "MainPID"), w1.unitProperty(AGENT, "MainPID")]);
  const before = await pids();

  const NO_FILES = "TLSCertFile=/etc/none\nTLSKeyFile=/etc/none\nTLSCAFile=/etc/none";
  for (
    const [node, fault, cause] of [
      [main, "garbage", /on line 3: expected Key=value/],
      [w1, "garbage", /on line 3: expected Key=value/],
      [w1, NO_FILES, /Cannot read TLSCertFile/],
      [main, NO_FILES, /Restart the controller to turn TLS on/],
      [main, "AllowedNodeNames=other\nControllerPort=900", /Restart .* to change ControllerPort/],
    ] as const
  ) {
    await t.step(`on ${node.name}, ${cause.source} changes nothing`, async () => {
      const { code, logs } = await reload(node, `LogLevel=DEBUG\n${fault}`);
      assert.equal(code, 1);
      await logs(cause);
      assert.equal(await logLevelOf(node), 's "INFO"\n');
      assert.deepEqual([await pids(), await fleet.statuses()], [before, { w1: "online" }]);
    });
  }

  await t.step("a good one is in force when the command returns", async () => {
    for (const node of fleet.nodes) {
      assert.equal((await reload(node, "LogLevel=WARN")).code, 0);
      assert.equal(await logLevelOf(node), 's "WARN"\n');
    }
  });

  await t.step("a list that replaces another names the nodes that it loses", async () => {
    const { code, logs } = await reload(main, "AllowedNodeNames=db1");
    assert.equal(code, 0);
    const warning = /90\.conf:2: AllowedNodeNames: this replaces .*\[node db1\].*allowed: w1$/m;
    await logs(warning);
    await logs(/^Node 'w1' is no longer allowed$/);
    assert.match((await main.run("bluechi controller --check")).stderr, warning);
  });
});
