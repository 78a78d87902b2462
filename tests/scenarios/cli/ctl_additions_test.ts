// The commands that need our own controller and agents: logs, run, jobs, masks, dependencies.
import assert from "node:assert/strict";
import { assertOutcome, ctlOf, jsonLines, lines, startCtlFleet } from "../../support/cli/ctl.ts";
import { hasReference } from "../../support/cluster/mod.ts";

const TALK = "[Service]\nType=oneshot\nSyslogIdentifier=talk\nExecStart=cat /run/words";
const NEEDY =
  "[Unit]\nRequires=bluechi-proxy@b_other.service\nAfter=bluechi-proxy@b_other.service\n" +
  "[Service]\nExecStart=sleep infinity";

Deno.test("bluechi ctl takes the place of SSH", async (t) => {
  await using fleet = await startCtlFleet(["a", "b", "old"], {
    controller: "ours",
    agent: "ours",
    nodes: { old: hasReference ? { agent: "reference" } : {} },
    controllerConfig: "AllowedNodeNames=a,b,old\n[node a]\nAllowDependenciesOn=b",
    files: { "/etc/systemd/system/talk.service": TALK, "/etc/systemd/system/needy.service": NEEDY },
  });
  const ctl = ctlOf(fleet);
  const [a, b] = [fleet.node("a"), fleet.node("b")];
  const say = async (name: string, words: string) => {
    await fleet.node(name).writeFile("/run/words", `${words}\n`);
    await fleet.node(name).mustRun("systemctl start talk && journalctl --sync");
  };
  const said = (text: string) =>
    [...text.matchAll(/^\w{3} \d\d [\d:]{8} (\w+) talk\[\d+\]: (.*)$/gm)].map((m) =>
      `${m[1]} ${m[2]}`
    );
  const runUnits = () =>
    a.systemctl("list-units", "--all", "--plain", "--no-legend", "bluechi-run-*");

  await t.step("logs merges nodes by time, and filters", async () => {
    for (const [node, words] of [["a", "one"], ["b", "<3>two"], ["a", "three\x1b[2J"]]) {
      await say(node, words);
    }
    const all = await ctl.run("logs a,b talk --since -1h");
    assert.deepEqual(said(all.stdout), ["a one", "b two", "a three\\x1b[2J"]);
    const [entry, ...others] = jsonLines((await ctl.run("logs a,b talk -p err --json")).stdout);
    assert.deepEqual([entry.node, entry.priority, entry.message, others], ["b", 3, "two", []]);
    assert.ok(Math.abs(Number(entry.time) / 1000 - Date.now()) < 600_000, entry.time);
    assert.equal(jsonLines((await ctl.run("logs a talk -n 2 --json")).stdout).length, 2);
    const last = await ctl.run("logs a talk -n 1 --since -1h --json");
    assert.deepEqual(last, await ctl.run("logs a talk -n 1 --json"));
    await ctl.expect("logs a once", {});
    await ctl.expect("logs a nope", {
      code: 1,
      stderr: "bluechi: a: Unit nope.service could not be found.\n",
    });
    const bad = await ctl.run("logs a talk --since whenever");
    assert.equal(bad.code, 1);
    assert.match(bad.stderr, /^bluechi: a: .*whenever.*\n$/);
  });

  await t.step("logs -f with --since and -n begins at the last entries", async () => {
    await using logs = ctl.spawn("logs a talk -f --since -1h -n 1 --json");
    await logs.awaitLine('"message"');
    assert.equal(logs.stdout, (await ctl.run("logs a talk -n 1 --json")).stdout);
    await logs.stop("SIGINT");
  });

  await t.step("logs -f follows, and takes its journalctl along when it ends", async () => {
    await using logs = ctl.spawn("logs a,b talk -f");
    await logs.awaitLine("three");
    await say("b", "four");
    await logs.awaitLine(/ b talk.*four/);
    assert.equal((await logs.stop("SIGINT")).code, 0);
    await fleet.waitFor(
      "journalctl to end",
      async () => (await b.run("pgrep journalctl")).code === 1,
    );
  });

  await t.step("logs -f misses nothing of a unit that had no entries before", async () => {
    await using logs = ctl.spawn("logs b fresh -f");
    const follower = ["pgrep", "-f", "fresh.*--follow"];
    const pid = await fleet.waitFor(
      "journalctl",
      async () => (await b.run(follower)).stdout.trim(),
    );
    await b.mustRun(`kill -STOP ${pid}; systemd-run --wait --unit=fresh seq 3; kill -CONT ${pid}`);
    for (const number of [1, 2, 3]) await logs.awaitLine(new RegExp(`: ${number}$`));
  });

  await t.step("run keeps the two streams, blank lines and the exit code", async () => {
    const script = String
      .raw`cat /etc/hostname; printf '\n  <3>x \n$\n'; echo oops >&2; printf end; exit 7`;
    assertOutcome(await ctl.run("run a -- sh -c", script), {
      code: 7,
      stdout: lines("a", "", "  <3>x ", "$", "end"),
      stderr: lines("oops"),
    });
    await fleet.waitFor("the unit to go", async () => await runUnits() === "");
  });

  await t.step("run passes arguments as they are", async () => {
    const args = ["$HOME", "${PATH}", "%n", "a b; c", "`id`", "*", "--json"];
    assertOutcome(await ctl.run("exec a -- printf %s\\n", ...args), { stdout: lines(...args) });
    const missing = await ctl.run("run a no-such-program");
    assert.equal(missing.code, 127);
    assert.match(missing.stderr, /no-such-program/);
  });

  await t.step("run loses no line of a long output", async () => {
    const { code, stdout } = await ctl.run("run a seq 15000");
    assert.equal(code, 0);
    assert.ok(stdout === lines(...Array.from({ length: 15_000 }, (_, index) => `${index + 1}`)));
  });

  await t.step("run on several nodes labels lines, and rolls", async () => {
    const { stdout } = await ctl.run("run a,b cat /etc/hostname");
    assert.deepEqual(stdout.trim().split("\n").sort(), ["[a] a", "[b] b"]);
    const roll = await ctl.run("run a,b --batch 1 --json -- sh -c", "echo hi; exit 4");
    assert.equal(roll.code, 4);
    assert.deepEqual(jsonLines(roll.stdout).map(({ unit: _, ...rest }) => rest), [
      { node: "a", stream: "stdout", line: "hi" },
      { node: "a", exitCode: 4, ok: false },
      { node: "b", result: "untouched", ok: false },
    ]);
  });

  await t.step("Ctrl-C, a closed pipe and --timeout each stop the command", async () => {
    await using run = ctl.spawn("run a -- sh -c", "echo started; exec sleep infinity");
    await run.awaitLine("started");
    assert.equal((await run.stop("SIGINT")).code, 130);
    const chatter = "bluechi ctl run a -- sh -c 'while echo y; do sleep 0.05; done' | head -1";
    assertOutcome(await fleet.main.run(chatter), { stdout: "y\n" });
    const graceful = "trap 'echo bye; exit 143' TERM; sleep infinity & wait";
    assertOutcome(await ctl.run("run a --timeout 1s -- sh -c", graceful), {
      code: 1,
      stdout: "bye\n",
      stderr: lines("bluechi: a: the command was stopped after --timeout 1s"),
    });
    await fleet.waitFor("the units to go", async () => await runUnits() === "");
  });

  await t.step(
    "try-restart spares a stopped unit, and reload-or-restart a running one",
    async () => {
      await a.systemctl("start", "ok");
      const pid = await a.unitProperty("ok", "MainPID");
      assert.equal((await ctl.run("reload-or-restart a ok")).code, 0);
      assert.equal(await a.unitProperty("ok", "MainPID"), pid);
      assert.equal((await ctl.run("try-restart a,b ok --batch 1 --settle 0")).code, 0);
      assert.notEqual(await a.unitProperty("ok", "MainPID"), pid);
      assert.equal(await b.unitProperty("ok", "ActiveState"), "inactive");
    },
  );

  await t.step("mask and unmask", async () => {
    const link = "/etc/systemd/system/fstrim.timer";
    await ctl.expect("mask a fstrim.timer", {
      stderr: lines(`Created symlink ${link} -> /dev/null`),
    });
    assert.equal(await a.unitProperty("fstrim.timer", "LoadState"), "masked");
    await ctl.expect("unmask a fstrim.timer", { stderr: lines(`Removed "${link}".`) });
    assert.equal(await a.unitProperty("fstrim.timer", "LoadState"), "loaded");
  });

  await t.step("list-jobs shows a job, whose waiter sees it cancelled", async () => {
    await using start = ctl.spawn("start b slow");
    await b.awaitUnit("slow", "activating");
    const [{ id, state: _, ...job }] = await ctl.json("list-jobs");
    assert.deepEqual(job, { node: "b", unit: "slow.service", type: "start" });
    await ctl.expect("list-jobs a", {
      stdout: lines("JOB | NODE | UNIT | TYPE | STATE", "=".repeat(32)),
    });
    assert.deepEqual(await ctl.json(`cancel ${id}`), [{ job: id, ok: true }]);
    assertOutcome(await start.wait(), {
      code: 1,
      stdout: lines("Unit slow.service StartUnit operation result: canceled"),
    });
  });

  await t.step("list-dependencies shows what one node holds on another", async () => {
    await a.systemctl("start", "needy");
    await ctl.expect("list-dependencies b other", {
      stdout: lines(
        "HOLDER | STATE  | NEEDS         | ON NODE",
        "=".repeat(41),
        "a      | online | other.service | b      ",
      ),
    });
    assert.deepEqual(await ctl.json("list-dependencies old"), []);
  });

  await t.step("a refusal names the group to join", async () => {
    await fleet.main.addUser("viewer", ["bluechi-viewers"]);
    await fleet.main.addUser("guest");
    const as = (user: string, line: string) => fleet.main.run(`bluechi ctl ${line}`, { user });
    assertOutcome(await as("viewer", "is-active a ok"), { stdout: "active\n" });
    for (
      const [user, line, group] of [["viewer", "stop a,b ok", "operators"], [
        "guest",
        "status",
        "viewers",
      ]]
    ) {
      const { code, stderr } = await as(user, line);
      assert.equal(code, 1);
      assert.match(stderr, new RegExp(`^bluechi: .* denied.* bluechi-${group}\n$`));
    }
  });

  await t.step({
    name: "a node with the old agent says so, and runs nothing unseen",
    ignore: !hasReference,
    async fn() {
      const { code, stderr } = await ctl.run("run a,old touch /run/ran");
      assert.equal(code, 1);
      assert.match(stderr, /^bluechi: .*'old'.*upgrade it\n$/);
      assert.equal((await a.run("test -e /run/ran")).code, 0);
      assert.equal((await fleet.node("old").run("test -e /run/ran")).code, 1);
    },
  });
});
