// `bluechi ctl forward`, compared with `ssh -L`.
import assert from "node:assert/strict";
import { dirname } from "node:path";
import { assertOutcome, ctlOf, lines, startCtlFleet } from "../../support/cli/ctl.ts";
import { auditEntries, runningCommands } from "../../support/sessions/audit.ts";
import { PORTS } from "../../support/sessions/servers.ts";
import { allowSsh } from "../../support/ssh.ts";

const CLIENTS = "tests/support/sessions/clients.ts";
const REMOTE_PORTS = [...Object.values(PORTS), 99];

Deno.test("forwarded ports:", async (t) => {
  await using fleet = await startCtlFleet(["a"], { controller: "ours", agent: "ours" });
  const [[main, a], ctl] = [fleet.nodes, ctlOf(fleet)];
  // The node sees the directory of its bus as /run/dbus.
  await using servers = a.spawnScript("tests/support/sessions/servers.ts", [
    `${dirname(a.busSocket)}/echo.sock`,
  ]);
  await servers.awaitLine("listening");
  await allowSsh(main, [a]);
  await using forward = ctl.spawn(
    "forward a",
    ...REMOTE_PORTS.map((port) => `${8000 + port}:${port}`),
  );
  await forward.awaitLine("Forwarding localhost:8099 to localhost:99 on a");
  const listeners = async () =>
    (await main.mustRun("ss -Hltn")).split("\n").map((line) => line.split(/ +/)[3]);
  const ask = (address: string) =>
    main.mustRun(["bash", "-c", `exec 3<>/dev/tcp/${address}; echo ping >&3; head -1 <&3`]);

  await t.step("it listens on loopback alone, and is one command", async () => {
    assert.deepEqual((await listeners()).filter((it) => it?.endsWith(":8081")).sort(), [
      "127.0.0.1:8081",
      "[::1]:8081",
    ]);
    assert.equal(await ask("::1/8086"), "ping\n");
    assert.equal((await runningCommands(a)).split("\n").length, 1);
  });

  await t.step("connections close as with ssh -L, and a refused one says why", async () => {
    await using ssh = main.spawn([
      "ssh",
      ...REMOTE_PORTS.map((port) => `-L${9000 + port}:localhost:${port}`),
      "a",
      "echo up; cat",
    ], { stdin: "open" });
    await ssh.awaitLine("up");
    const theirs = await main.runScript(CLIENTS, ["closing", "9000"]);
    assert.match(
      theirs.stdout,
      /^half-closed here: 5000000\n<end>\nhalf-closed there: hello\n<end>\n/,
    );
    assert.deepEqual(await main.runScript(CLIENTS, ["closing", "8000"]), theirs);
    await servers.awaitLine("heard from 8000");
    await fleet.waitFor(
      "both floods to end",
      () => servers.stdout.split("flood lost").length === 3,
    );
    await forward.awaitLine("bluechi: a: Cannot connect to localhost:99: Connection refused");
  });

  await t.step("500 connections work beside stalled ones, and none is left open", async () => {
    assertOutcome(await main.runScript(CLIENTS, ["crowd", "8000"]), { stdout: "500 echoed\n" });
    const open = "ss -Htnp state all '( dport >= :81 and dport <= :99 )' | grep bluechi || :";
    await fleet.waitFor("the node's sockets to close", async () => await a.mustRun(open) === "");
  });

  await t.step("a connection outlasts restarts of both daemons", async () => {
    await using client = main.spawnScript(CLIENTS, ["steady", "8000"], { stdin: "open" });
    for (const [node, unit] of [[a, "bluechi-agent"], [main, "bluechi-controller"]] as const) {
      const before = client.stdout;
      await client.write("\n");
      await fleet.waitFor("the client to send", () => client.stdout !== before);
      await node.systemctl("restart", unit);
      await client.write("\n");
    }
    await client.closeInput();
    assert.match((await client.wait()).stdout, /^whole$/m);
    assert.match(forward.stderr, /Waiting up to 5min for a.*a is back/s);
  });

  await t.step("Ctrl-C ends it, and the audit has the destinations", async () => {
    assert.equal((await forward.stop("SIGINT")).code, 0);
    await fleet.waitFor("the command's end", async () => await runningCommands(a) === "");
    const deed = `asked a to forward connections to ${
      REMOTE_PORTS.map((port) => `localhost:${port}`).join(" ")
    }`;
    const messages = (await auditEntries(main, "BLUECHI_NODE=a")).map(({ MESSAGE }) => MESSAGE);
    assert.match(messages.join("\n"), new RegExp(`^.* ${deed}: ok\n.* ${deed}: ended after .*$`));
  });

  await t.step("it takes other hosts, other addresses, a free port and Unix sockets", async () => {
    await a.mustRun(
      "printf '::1 both\\n127.0.0.1 both\\n' >>/etc/hosts; echo 'multi on' >/etc/host.conf",
    );
    await using ssh = ctl.spawn(
      `forward a --json --bind ${main.ip} 0:${a.ip}:22 127.0.0.2:7081:81 /tmp/here.sock:/run/dbus/echo.sock 7082:nowhere.invalid:1 127.0.0.2:7083:both:81`,
    );
    const [first] = JSON.parse(await ssh.awaitLine("["));
    assert.match(
      await a.mustRun(["bash", "-c", `head -1 </dev/tcp/${first.local.replace(":", "/")}`]),
      /^SSH-2/,
    );
    for (const port of [7081, 7083]) assert.equal(await ask(`127.0.0.2/${port}`), "ping\n");
    assert.equal(await main.mustRun("stat -c %a /tmp/here.sock"), "600\n");
    const python =
      "import socket; s = socket.socket(socket.AF_UNIX); s.connect('/tmp/here.sock'); s.send(b'hi'); print(s.recv(2))";
    assert.equal(await main.mustRun(["python3", "-c", python]), "b'hi'\n");
    await main.run(["bash", "-c", `cat </dev/tcp/${main.ip}/7082`]);
    await ssh.awaitLine(/Cannot connect to nowhere\.invalid:1: the name does not resolve/);

    await ctl.expect("forward a 7090:81 127.0.0.2:7081:81", {
      code: 1,
      stderr: /Cannot listen on 127\.0\.0\.2:7081: Address already in use/,
    });
    await ctl.expect("forward a /tmp/here.sock:81", {
      code: 1,
      stderr: /Cannot listen on \/tmp\/here\.sock/,
    });
    await ctl.expect("forward a /etc/passwd:81", { code: 1, stderr: /exists, and is no socket/ });
    await ssh.stop();
    assert.equal((await main.run("test -e /tmp/here.sock")).code, 1);
  });

  await t.step("--stdio is a ProxyCommand, and tells of a refusal", async () => {
    const proxied = "ssh -o ProxyCommand='bluechi ctl forward %h --stdio %p' a 'echo $SSH_CLIENT'";
    assertOutcome(await main.run(proxied), { stdout: /^127\.0\.0\.1 \d+ 22\n$/ });
    assertOutcome(await main.run("head -c 3000000 /dev/zero | bluechi ctl forward a --stdio 82"), {
      stdout: "3000000\n",
    });
    assertOutcome(await main.run("bluechi ctl forward a --stdio 83 | head -c 1 | wc -c"), {
      stdout: "1\n",
    });
    await ctl.expect("forward a --stdio 99", {
      code: 1,
      stderr: lines("bluechi: a: Cannot connect to localhost:99: Connection refused"),
    });
  });
});
