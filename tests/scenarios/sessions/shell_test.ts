// `bluechi ctl shell`, typed into tmux, and compared with OpenSSH.
import assert from "node:assert/strict";
import { assertOutcome, ctlOf, startCtlFleet } from "../../support/cli/ctl.ts";
import { Terminal } from "../../support/cli/terminal.ts";
import { auditEntries, runningCommands, wholeJournal } from "../../support/sessions/audit.ts";
import { allowSsh } from "../../support/ssh.ts";

const OURS = { controller: "ours", agent: "ours" } as const;
const REMOTE_PROMPT = /^root@a:~#$/m;

async function startShells(names = ["a"]) {
  const fleet = await startCtlFleet(names, {
    ...OURS,
    nodes: { b: { base: "bookworm" } },
    controllerConfig: `AllowedNodeNames=${names},away\nNodeHeartbeatThreshold=3000`,
    agentConfig: "HeartbeatInterval=300\nControllerHeartbeatThreshold=3000",
  });
  const [main, a] = fleet.nodes;
  // dash, unlike bash, does not repair a terminal that a program has left raw.
  const terminal = await Terminal.open(main, "env PS1='local> ' dash");
  await terminal.run("stty -g >/tmp/before");
  return {
    fleet,
    main,
    a,
    terminal,
    ctl: ctlOf(fleet),
    async login(words = "a", before = "") {
      await terminal.type(`clear; ${before} bluechi ctl shell ${words}; echo "exit $?"`, "Enter");
      await terminal.awaitText(REMOTE_PROMPT);
    },
    /** Waits for the shell's end, and for the local terminal to be as it was. */
    async awaitExit(code: number) {
      const screen = await terminal.awaitText(new RegExp(`exit ${code}\\s+local> *$`, "m"));
      const tty = await terminal.state("#{pane_tty}");
      await fleet.waitFor(
        "the terminal's settings",
        () => main.mustRun(`stty -g <${tty} | cmp - /tmp/before && echo same`),
      );
      await fleet.waitFor("the command's end", async () => await runningCommands(a) === "");
      return screen;
    },
    [Symbol.asyncDispose]: () => fleet[Symbol.asyncDispose](),
  };
}

Deno.test("a shell in a terminal:", async (t) => {
  await using stage = await startShells();
  const { fleet, main, a, terminal, login, awaitExit } = stage;
  const awaitProcess = (pattern: string, state = "") =>
    fleet.waitFor(pattern, () => a.mustRun(`pgrep ${state && `-r ${state}`} -xf '${pattern}'`));
  await login("a", "TERM=unheard-of LANG=de_DE.UTF-8");

  await t.step("the window's size, and its changes", async () => {
    assert.match(await terminal.run("stty size"), /^50 140$/m);
    await terminal.type(
      "clear; sh -c 'trap \"stty size; exit\" WINCH; echo waiting; while sleep 0.05; do :; done'",
      "Enter",
    );
    await terminal.awaitText(/^waiting$/m);
    await terminal.resize(100, 30);
    await terminal.awaitText(/^30 100$/m);
  });

  await t.step("Ctrl-C, Ctrl-Z and job control", async () => {
    await terminal.type("clear; sleep 1001", "Enter");
    await awaitProcess("sleep 1001");
    await terminal.type("", "C-z");
    await terminal.awaitText(/Stopped +sleep 1001/);
    await terminal.type("fg", "Enter");
    await awaitProcess("sleep 1001", "S");
    await terminal.type("", "C-c");
    await terminal.type("echo got $?", "Enter");
    await terminal.awaitText(/^got 130$/m);

    await terminal.type("yes flood", "Enter");
    await terminal.awaitText(/^flood\nflood$/m);
    await terminal.type("", "C-c");
    await terminal.awaitText(REMOTE_PROMPT);
  });

  await t.step("backspace takes away a whole character, with readline and without", async () => {
    await terminal.type("clear; echo grü日", "BSpace", "n", "Enter");
    await terminal.awaitText(/^grün$/m);
    await terminal.type("clear; od -An -c", "Enter");
    await awaitProcess("od -An -c");
    await terminal.type("x日", "BSpace", "y", "Enter", "C-d");
    await terminal.awaitText(/^ +x +y +\\n$/m);
  });

  await t.step("vim, top and less work, though the node does not know the TERM", async () => {
    await terminal.type("vim /tmp/note", "Enter");
    await terminal.awaitText(/"\/tmp\/note" \[New\]/);
    await terminal.type("ihéllo", "Escape");
    await terminal.type(":wq", "Enter");
    assert.equal(await fleet.waitFor("the file", () => a.readFile("/tmp/note")), "héllo\n");
    await terminal.awaitText(REMOTE_PROMPT);
    await terminal.type("top", "Enter");
    await terminal.awaitText(/PID +USER.*COMMAND/);
    await terminal.type("q");
    await terminal.awaitText(REMOTE_PROMPT);
    await terminal.type("seq 1000 | less", "Enter");
    await terminal.awaitText(/^1\n2\n[^]*^29\n:$/m);
    await terminal.type("G");
    await terminal.awaitText(/^1000\n\(END\)$/m);
    await terminal.type("q");
  });

  await t.step("a tilde is typed as it is, but for the escape", async () => {
    await terminal.run("cd");
    await terminal.type("cat >/tmp/tildes", "Enter");
    await awaitProcess("cat");
    await terminal.type("~~.\r~x\ra~.\r", "C-d");
    await terminal.run("true");
    assert.equal(await a.readFile("/tmp/tildes"), "~.\n~x\na~.\n");
  });

  await t.step("the exit code is the shell's, and tmux outlasts it", async () => {
    await terminal.run("tmux new -d 'sleep 1002'; echo sec''ret-output");
    await terminal.type("exit 42", "Enter");
    await awaitExit(42);
    await awaitProcess("sleep 1002");
  });

  await t.step(
    "the audit says who, where, as whom and how long, and no journal has a key",
    async () => {
      const [start, end, ...more] = await auditEntries(main, "BLUECHI_NODE=a");
      assert.match(start.MESSAGE, /^uid 0, pid \d+ asked a to open a shell as root: ok$/);
      assert.match(
        end.MESSAGE,
        /^uid 0, pid \d+ asked a to open a shell as root: ended after .*\ds$/,
      );
      assert.deepEqual([end.BLUECHI_UNIT, end.BLUECHI_USER, more], [
        start.BLUECHI_UNIT,
        "root",
        [],
      ]);
      const seconds = (end.__MONOTONIC_TIMESTAMP - start.__MONOTONIC_TIMESTAMP) / 1e6;
      assert.ok(Math.abs(end.BLUECHI_SECONDS - seconds) < 2, `${end.BLUECHI_SECONDS} ${seconds}`);
      for (const node of [main, a]) {
        assert.doesNotMatch(
          await wholeJournal(node),
          /ret-output|tildes/,
        );
      }
    },
  );

  for (const [signal, code] of [["TERM", 255], ["KILL", 137]] as const) {
    await t.step(
      `after SIG${signal}, the terminal is restored and the shell is hung up`,
      async () => {
        await login();
        await terminal.type("vim /tmp/other", "Enter");
        await terminal.awaitText(/\[New\]/);
        assert.equal(await terminal.state("#{alternate_on}"), "1");
        await main.mustRun(`pkill -${signal} -f '^/usr/lib/bluechi/.* ctl [s]hell'`);
        await fleet.waitFor(
          "the usual screen",
          async () => await terminal.state("#{alternate_on}#{keypad_cursor_flag}") === "00",
        );
        await fleet.waitFor("vim's end", async () => (await a.run("pgrep -x vim")).code === 1);
        await a.mustRun("rm -f /tmp/.other.swp");
        // What dash has printed may have gone with the other screen.
        await terminal.type(`echo exit ${code}`, "Enter");
        await awaitExit(code);
      },
    );
  }

  await t.step("it works through -H, and ends when ssh does", async () => {
    await allowSsh(main, [main]);
    await login("a -H main");
    assert.match(await terminal.run("stty size; hostname"), /^30 100\na$/m);
    await main.mustRun("pkill -xf systemd-stdio-bridge");
    assert.match(await awaitExit(255), /no known result/);
  });
});

Deno.test("a shell through outages:", async (t) => {
  await using stage = await startShells();
  const { fleet, main, a, terminal, ctl, login, awaitExit } = stage;

  await t.step("no byte is lost or repeated, in either direction", async () => {
    await using shell = main.spawn([
      "bluechi",
      "ctl",
      "shell",
      "a",
      "stty raw -echo; echo go; head -c 240000",
    ], { stdin: "open" });
    await shell.awaitLine("go");
    let [sent, count] = ["", 0];
    const send = () => {
      const text = Array.from({ length: 5000 }, () => `${String(count++).padStart(7)}\n`).join("");
      sent += text;
      return shell.write(text);
    };
    const outages = [
      [() => a.systemctl("stop", "bluechi-agent"), () => a.systemctl("start", "bluechi-agent")],
      [
        () => main.systemctl("stop", "bluechi-controller"),
        () => main.systemctl("start", "bluechi-controller"),
      ],
      [() => a.cable("down"), () => a.cable("up")],
    ];
    for (const [at, [begin, end]] of outages.entries()) {
      const awaitSaid = (text: string) =>
        fleet.waitFor(text, () => shell.stderr.split(text).length > at + 1);
      await send();
      await begin();
      await send();
      await awaitSaid("Waiting up to 5min for a");
      await end();
      await awaitSaid("a is back");
    }
    const { code, stdout } = await shell.wait();
    assert.deepEqual([code, stdout], [0, `go\n${sent}`]);

    // The controller that logs the end is not the one that saw the start.
    const [start, end, ...more] = await auditEntries(main, "BLUECHI_NODE=a");
    const seconds = (end.__MONOTONIC_TIMESTAMP - start.__MONOTONIC_TIMESTAMP) / 1e6;
    assert.deepEqual([end.BLUECHI_ACTION, end.BLUECHI_USER, more], ["EndSession", "root", []]);
    assert.ok(Math.abs(end.BLUECHI_SECONDS - seconds) < 2, `${end.BLUECHI_SECONDS} ${seconds}`);
  });

  await t.step("a reader that stalls for longer than the patience loses nothing", async () => {
    // Contact is kept for as long as this other shell, begun later, takes to be hung up.
    const stall =
      `bluechi ctl shell a --patience 1s 'touch /run/up; sleep 1000' </dev/null >/dev/null 2>&1 &
      until bluechi ctl run a test -e /run/up; do :; done; kill -STOP $!
      while bluechi ctl run a pgrep -xf 'sleep 1000' >/dev/null; do :; done; kill -KILL $!`;
    const count = await main.mustRun(
      `bluechi ctl shell a --patience 1s seq 200000 </dev/null | { read -r _; ${stall}; wc -l; }`,
    );
    assert.equal(count, "199999\n");
  });

  await t.step("the escape leaves a dead one, which the node then hangs up", async () => {
    await login("a --patience 8s");
    await terminal.type("sleep 1003", "Enter");
    await fleet.waitFor("sleep", () => a.mustRun("pgrep -xf 'sleep 1003'"));
    await a.cable("down");
    await terminal.awaitText(/Waiting up to 8s for a: .* type Enter ~ \./);
    await terminal.type("", "Enter");
    await terminal.type("~.");
    assert.match(await awaitExit(255), /the shell has been hung up/);
    await fleet.waitFor("the hang-up", async () => (await a.run("pgrep -x sleep")).code === 1);
    await a.cable("up");
    await fleet.awaitOnline("a");
  });

  await t.step("a node that comes to refuse commands ends it, and opens no other", async () => {
    await login();
    await a.writeFile(
      "/etc/bluechi/agent.conf.d/90-no.conf",
      "[bluechi-agent]\nRemoteCommands=no\n",
    );
    await a.systemctl("reload", "bluechi-agent");
    assert.match((await awaitExit(255)).replaceAll("\n", ""), /RemoteCommands=no/);
    await ctl.expect("shell a", { code: 255, stderr: /RemoteCommands=no/ });
    await ctl.expect("forward a 8081:81", { code: 1, stderr: /RemoteCommands=no/ });
  });
});

Deno.test("who and what a shell or a command runs as:", async (t) => {
  await using fleet = await startCtlFleet(["a", "b"], {
    ...OURS,
    nodes: { b: { base: "bookworm" } },
  });
  const [[main, a, b], ctl] = [fleet.nodes, ctlOf(fleet)];
  for (const node of [a, b]) await node.addUser("ada", ["adm", "video"]);

  await t.step("a login is like that of ssh", async () => {
    await allowSsh(main, [a, b], "ada");
    const script = `id; pwd; ulimit -Sn; echo $USER $LOGNAME $HOME $SHELL $XDG_RUNTIME_DIR $PROXY
      env --list-signal-handling true; stat -c %U $(tty); ls /proc/self/fd; systemctl --user is-active default.target`;
    for (const node of [a, b]) {
      await node.systemctl("start", "systemd-logind");
      await node.writeFile("/etc/environment", '# note\nPROXY="http://proxy:3128"\n');
      await node.writeFile("/tmp/look", script);
      const theirs = await main.mustRun(["ssh", "-tt", `ada@${node.name}`, "sh /tmp/look"]);
      await ctl.expect(`shell ${node.name} --as ada sh /tmp/look`, { stdout: theirs });
    }
  });

  await t.step("a script can be piped in, and its end ends the shell", async () => {
    const { code, stdout } = await main.run("bluechi ctl shell a --as ada", {
      stdin: "shopt login_shell; echo $((6*7)); (exit 3)\n",
    });
    assert.match(stdout, /42/);
    assert.equal(code, 3);
    await ctl.expect("shell a --as nobody id -un", {
      stdout: /^(runuser: warning.*\r\n)?nobody\r\n$/,
    });
    assert.equal((await ctl.run("shell a", "kill -KILL $$")).code, 137);
    assertOutcome(await ctl.run("shell a", "nohup sleep 1000 >/dev/null 2>&1 & seq 20000"), {
      stdout: Array.from({ length: 20000 }, (_, at) => `${at + 1}\r\n`).join(""),
    });
  });

  await t.step("a node without runuser has shells too", async () => {
    await b.mustRun("rm /usr/sbin/runuser");
    assertOutcome(await ctl.run("shell b --as ada", "id -Gn; pwd; : </dev/tty"), {
      stdout: "ada adm video\r\n/home/ada\r\n",
    });
  });

  await t.step("what cannot be opened says why", async () => {
    await main.addUser("vera", ["bluechi-viewers"]);
    await ctl.expect("shell a --as eve", {
      code: 255,
      stderr: "bluechi: a: there is no user 'eve' on this node\n",
    });
    await ctl.expect("shell a,b", { code: 255, stderr: /is 2 nodes, but shell takes one/ });
    await ctl.expect("shell away", { code: 255, stderr: /'away' is offline/ });
    await ctl.expect("shell a --patience 1h", { code: 255, stderr: /expected 1s to 5min/ });
    await ctl.expect("shell a no-such-program -x", {
      code: 127,
      stdout: /no-such-program.*No such file/,
    });
    for (const words of ["shell a", "forward a 8081:81"]) {
      const { code, stderr } = await main.run(`bluechi ctl ${words}`, { user: "vera" });
      assert.deepEqual([code > 0, /bluechi-operators/.test(stderr)], [true, true], stderr);
    }
  });

  await t.step("run --as has the user's groups, home and streams", async () => {
    const script =
      "id -Gn; pwd; echo $USER $LOGNAME $HOME $SHELL; cat /dev/stdin >/dev/stderr; exit 4";
    for (const { name } of [a, b]) {
      const outcome = await main.run([
        "bluechi",
        "ctl",
        "run",
        name,
        "--as=ada",
        "--stdin",
        "sh",
        "-c",
        script,
      ], { stdin: "in\n" });
      const shell = (await a.mustRun("getent passwd ada")).split(":").at(-1);
      assertOutcome(outcome, {
        code: 4,
        stdout: `ada adm video\n/home/ada\nada ada /home/ada ${shell}`,
        stderr: "in\n",
      });
    }
    await ctl.expect("run a --as eve true", {
      code: 125,
      stderr: "there is no user 'eve' on this node\n",
    });
    await ctl.expect("run a --as ada --directory /root true", {
      code: 125,
      stderr: "cannot enter the directory /root\n",
    });
    await ctl.expect("run a --directory /etc pwd", { stdout: "/etc\n" });
  });

  await t.step("--env reaches the command alone, also across a restart of the agent", async () => {
    const value = `hunter2 'q' "$(x)" %n\nnext`;
    const script =
      'echo started; until [ -e /tmp/go ]; do sleep 0.05; done; printf "%s|%s" "$TOKEN" "$PATH"';
    await using run = main.spawn(
      [
        "bluechi",
        "ctl",
        "run",
        "a",
        "--raw",
        "--no-journal",
        "--as=ada",
        "--env=TOKEN",
        "--env=PATH=/bin",
        "sh",
        "-c",
        script,
      ],
      { env: { TOKEN: value } },
    );
    await run.awaitLine("started");
    assert.doesNotMatch(await a.mustRun("systemctl show 'bluechi-run-*'; ps -ef"), /hunter2/);
    await a.mustRun("systemctl restart bluechi-agent; touch /tmp/go");
    assertOutcome(await run.wait(), { stdout: `started\n${value}|/bin` });
    const entry = (await auditEntries(main, "BLUECHI_ACTION=StartCommand")).at(-1);
    assert.deepEqual([entry.BLUECHI_USER, entry.BLUECHI_VARIABLES], ["ada", "TOKEN PATH"]);
    for (const node of [main, a]) assert.doesNotMatch(await wholeJournal(node), /hunter2/);
    await ctl.expect("run a --env UNSET true", { code: 1, stderr: /not set here/ });
    await ctl.expect("run a --env 1x=y true", { code: 1, stderr: /expected NAME=VALUE or NAME/ });
  });

  await t.step("rsync takes run as its remote shell", async () => {
    await main.mustRun(
      "rsync -a -e 'bluechi ctl run --stdin --raw --no-journal' /usr/share/bluechi/ a:/srv/copy/",
    );
    await a.mustRun("diff -r /usr/share/bluechi /srv/copy");
  });
});
