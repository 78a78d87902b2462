// `bluechi ctl run` over real streams.
import assert from "node:assert/strict";
import { assertOutcome, ctlOf, lines, startCtlFleet } from "../../support/cli/ctl.ts";
import { AGENT, CONTROLLER, signalDaemon } from "../../support/fixtures.ts";

Deno.test("run", async (t) => {
  await using fleet = await startCtlFleet(["a", "b"], {
    controller: "ours",
    agent: "ours",
    nodes: { b: { base: "bookworm" } },
  });
  const [main, a, b] = fleet.nodes;
  const ctl = ctlOf(fleet);
  const sh = (script, options = "") => ctl.run(`run a ${options}-- sh -c`, script);
  const commandsLeft =
    "systemctl list-units --all --no-legend 'bluechi-run-*'; ls /run/bluechi-agent/commands-1";
  const awaitNoCommands = () =>
    fleet.waitFor(
      "all commands to go",
      async () => (await a.run(commandsLeft)).stdout + (await b.run(commandsLeft)).stdout === "",
    );
  const hash = await main.mustRun("head -c 20M /dev/urandom >/tmp/random; sha256sum </tmp/random");

  await t.step("a line of any length arrives, and its controls stay text", async () => {
    const { code, stdout } = await sh('printf "\\r%8d kB" $(seq 4000); echo; echo finished');
    const counts = Array.from({ length: 4000 }, (_, at) => `\\x0d${`${at + 1}`.padStart(8)} kB`);
    assert.ok(code === 0 && stdout === lines(counts.join(""), "finished"));
  });

  await t.step("it ends with the command, whatever that leaves running", async () => {
    const stopping = "bluechi-run: stopping what the command has left running:";
    for (const node of ["a", "b"]) {
      const script = "sleep 500 & until grep -q sleep /proc/$!/comm; do :; done; echo launched";
      assertOutcome(await ctl.run(`run ${node} -- sh -c`, script), {
        stdout: "launched\n",
        stderr: new RegExp(`^${stopping} sleep \\(\\d+\\)\n$`),
      });
    }
    assertOutcome(await sh("yes >&2 & echo launched"), {
      stdout: "launched\n",
      stderr: /stopping what/,
    });
    await awaitNoCommands();
  });

  await t.step("a line for a shell, or a shell alone, gets a hint", async () => {
    assertOutcome(await ctl.run("run a --", "ls /etc | head"), {
      code: 127,
      stderr: lines(
        "bluechi-run: no such command: ls /etc | head",
        'bluechi: No shell reads the command. For one: -- sh -c "ls /etc | head"',
      ),
    });
    await ctl.expect("run a --env A=b /no/such", {
      code: 127,
      stderr: lines("bluechi-run: no such command: /no/such"),
    });
    await ctl.expect("run a /etc/passwd", { code: 126, stderr: /Permission denied/ });
    await ctl.expect("run a bash", { stderr: /bluechi ctl shell a\n$/ });
  });

  await t.step("it has root's home, and systemd's exit status", async () => {
    assertOutcome(await sh("echo $HOME $PWD; ls /proc/$$/fd"), {
      stdout: lines("/root /", "0", "1", "2"),
    });
    assertOutcome(await sh("kill -KILL $$"), { code: 137 });
    assertOutcome(await sh("trap 'exit 0' TERM; sleep 9 & wait", "--timeout 100ms "), {
      code: 1,
      stderr: lines("bluechi: a: the command was stopped after --timeout 100ms"),
    });
  });

  await t.step("bytes arrive exactly, both ways", async () => {
    const echo = "bluechi ctl run a --stdin --raw -- cat </tmp/random | sha256sum";
    assertOutcome(await main.run(echo), { stdout: hash });
    const errors =
      "bluechi ctl run b --stdin --raw -- sh -c 'cat >&2' </tmp/random 2>&1 | sha256sum";
    assertOutcome(await main.run(errors), { stdout: hash });
    await ctl.expect("run a,b --raw true", { code: 1, stderr: /one node/ });
  });

  await t.step("every node gets all of the input, also in a later batch", async () => {
    const all = "cat /tmp/random | bluechi ctl run a,b --batch 1 --stdin sha256sum";
    assertOutcome(await main.run(all), { stdout: `[a] ${hash}[b] ${hash}` });
    assertOutcome(await main.run("yes | bluechi ctl run a --stdin -- head -1"), { stdout: "y\n" });
    assertOutcome(await main.run("bluechi ctl run a --stdin -- wc -c </dev/null"), {
      stdout: "0\n",
    });
  });

  await t.step("a command can open /dev/stdin after its input has ended", async () => {
    const late =
      "echo x | bluechi ctl run a,b --batch 1 --stdin -- sh -c 'cat; cat /dev/stdin >/dev/stdout'";
    assertOutcome(await main.run(late), { stdout: lines("[a] x", "[b] x") });
    await awaitNoCommands();
  });

  await t.step("without --stdin the input stays unread, with a hint", async () => {
    assertOutcome(await main.run("{ bluechi ctl run a cat; cat; } </etc/hostname"), {
      stdout: "main\n",
      stderr: lines("bluechi: The input is not passed to the command: use --stdin for that"),
    });
  });

  await t.step("input that is cut off never looks complete", async () => {
    const script = "cat >/run/got; touch /run/complete";
    await using run = main.spawn(["bluechi", "ctl", "run", "a", "--stdin", "sh", "-c", script], {
      stdin: "open",
    });
    await run.write("half");
    await fleet.waitFor("the input", async () => await a.readFile("/run/got") === "half");
    await run.stop("SIGKILL");
    await awaitNoCommands();
    assert.equal((await a.run("test -e /run/complete")).code, 1);
  });

  await t.step("a slow reader holds up its command, and nothing else", async () => {
    const flood = "sh -c 'echo $$ >/run/flood; exec cat /dev/zero'";
    await using _ = main.spawn(
      `bluechi ctl run a --raw -- ${flood} | until [ -e /run/read ]; do sleep 0.1; done`,
    );
    const written = async () =>
      Number(/^wchar: (\d+)/m.exec(await a.mustRun("cat /proc/$(cat /run/flood)/io"))[1]);
    await fleet.waitFor(
      "the command to block",
      async () =>
        await written() > 0 && /pipe/.test(await a.mustRun("cat /proc/$(cat /run/flood)/wchan")),
    );
    assertOutcome(await sh("echo other"), { stdout: "other\n" });
    assert.ok(await written() < 2 * 1024 * 1024);
    await main.mustRun("touch /run/read");
    await awaitNoCommands();
  });

  const faults = {
    "a restart of the agent": () => a.systemctl("restart", AGENT),
    "a killed agent": () => signalDaemon(a, AGENT, "KILL"),
    "a restart of the controller": () => main.systemctl("restart", CONTROLLER),
    "a pulled cable": async () => {
      await a.cable("down");
      await fleet.awaitOffline("a");
      await a.cable("up");
    },
  };
  for (const [name, cause] of Object.entries(faults)) {
    await t.step(`a command outlives ${name}`, async () => {
      await fleet.awaitOnline("a");
      const script =
        "echo ready >&2; until [ -e /run/go ]; do sleep 0.05; done; rm /run/go; cat; exit 5";
      await using run = main.spawn(
        `{ bluechi ctl run a --stdin --raw -- sh -c '${script}' </tmp/random; echo status $? >&2; } | sha256sum`,
      );
      await run.awaitLine("ready");
      await cause();
      await a.mustRun("touch /run/go");
      assertOutcome(await run.wait(), { stdout: hash, stderr: lines("ready", "status 5") });
    });
  }

  await t.step("a command that ends while no agent runs keeps its output and status", async () => {
    await fleet.awaitOnline("a", "b");
    // An earlier command that is still deactivating would pass for this one.
    await awaitNoCommands();
    const script = `systemctl stop ${AGENT}; echo alone; exit 6`;
    await using run = ctl.spawn("run a,b -- sh -c", script);
    for (const node of [a, b]) {
      await fleet.waitFor(
        "the command's end",
        async () => /deactivating/.test(await node.mustRun(commandsLeft)),
      );
      await node.systemctl("start", AGENT);
    }
    const { code, stdout, stderr } = await run.wait();
    assert.deepEqual(stdout.split("\n").sort(), ["", "[a] alone", "[b] alone"], stderr);
    assert.equal(code, 6);
    await awaitNoCommands();
  });

  await t.step("text reaches the journal, unless that is not wanted", async () => {
    await sh("echo secret", "--no-journal ");
    await sh("echo public; echo warning >&2; exit 3");
    const logged = () => a.mustRun("journalctl -t bluechi-run -o cat");
    await fleet.waitFor("the lines", async () => /^Exit status 3$/m.test(await logged()));
    assert.match(await logged(), /^public$/m);
    assert.match(await a.mustRun("journalctl -t bluechi-run -o cat -p warning"), /^warning$/m);
    assert.doesNotMatch(await logged(), /^secret$/m);
  });

  await t.step("it needs no journal", async () => {
    await a.writeFile("/etc/systemd/journald.conf.d/none.conf", "[Journal]\nStorage=none\n");
    await a.systemctl("restart", "systemd-journald");
    await ctl.expect("run a echo hello", { stdout: "hello\n" });
  });

  await t.step("cat prints what systemctl does", async () => {
    await b.addUnit("ok.service.d/more.conf", "[Service]\n\tNice=1");
    await ctl.expect("cat b ok other", { stdout: await b.mustRun("systemctl cat ok other") });
    await ctl.expect("cat b nothing", { code: 1, stderr: /^bluechi: b: .*nothing\.service/ });
  });

  await t.step("a node that loses its power leaves the result unknown", async () => {
    await using run = ctl.spawn("run a -- sh -c", "echo started; exec sleep infinity");
    await run.awaitLine("started");
    await a.powerOff();
    await a.powerOn();
    assertOutcome(await run.wait(), {
      code: 1,
      stdout: "started\n",
      stderr: /no known result.*rebooted/,
    });
  });
});
