import assert from "node:assert/strict";
import { runtimeFlags } from "../../../dist/build/runtime_flags.ts";
import { CHECKOUT, mustRun, type Node, startFleet } from "../../support/cluster/mod.ts";
import { AGENT, CONTROLLER } from "../../support/fixtures.ts";

/** Puts the probe on a node. It runs there as plain root, so no unit's hardening can help. */
async function installProbe(node: Node): Promise<string[]> {
  const directory = `/proc/${node.initPid}/root/opt/probe`;
  const bundle = [Deno.execPath(), "bundle", "--code-splitting", `--outdir=${directory}`];
  await mustRun([...bundle, "--platform=deno", "tests/support/security/sandbox_probe.ts"], {
    cwd: CHECKOUT,
    timeoutMs: 120_000,
  });
  await Deno.copyFile(Deno.execPath(), `${directory}/deno`);
  return ["/opt/probe/deno", "run", "--quiet", ...runtimeFlags(), "/opt/probe/sandbox_probe.js"];
}

Deno.test("the sandbox", async (t) => {
  await using fleet = await startFleet(["main"], {
    start: false,
    controller: "ours",
    agent: "ours",
    agentConfig: "ControllerHost=main",
  });
  const { main } = fleet;
  const probe = await installProbe(main);
  const env = { BC_LOG_TARGET: "stderr" };

  async function allowedTo(role: string[], started: string): Promise<string> {
    await using process = main.spawn([...probe, ...role], { env });
    // All is open at first, which shows that each attempt can succeed.
    assert.match(
      await process.awaitLine(/^before/),
      /library shell systemctl journalctl shadow .*shadowAsNamedFile home writeEtc .* environment$/,
    );
    await process.awaitLine(started);
    process.signal("SIGUSR2");
    return (await process.awaitLine(/^after/)).slice("after: ".length);
  }

  await t.step(
    "leaves the controller nothing, even with a -c file beside /etc/shadow",
    async () => {
      await main.writeFile("/etc/extra.conf", "[bluechi-controller]\n");
      assert.equal(await allowedTo(["controller", "-c", "/etc/extra.conf"], "on socket"), "");
    },
  );

  await t.step("leaves the agent journalctl and the directories of sockets", async () => {
    assert.equal(await allowedTo(["agent"], "Connecting to"), "journalctl writeTmp");
  });

  await t.step("leaves the dashboard its environment", async () => {
    assert.equal(await allowedTo(["dashboard"], "Trying again"), "environment");
  });

  await t.step("says so when a socket's place keeps it open", async () => {
    await using agent = main.spawn(["bluechi", "agent", "-a", "unix:path=/etc/odd.sock"], { env });
    await agent.awaitLine(
      "The sandbox cannot restrict file access because of the socket /etc/odd.sock",
    );
  });

  await t.step("lets a -c file be replaced and reloaded, wherever it lies", async () => {
    await using controller = main.spawn(["bluechi", "controller", "-c", "/etc/extra.conf"], {
      env,
    });
    await controller.awaitLine("on socket");
    const padding = "# longer than one read\n".repeat(4000);
    await main.writeFile("/etc/new.conf", `${padding}[node late]\nAllowed=true\n`);
    await main.mustRun(["mv", "/etc/new.conf", "/etc/extra.conf"]);
    controller.signal("SIGHUP");
    await fleet.awaitOffline("late");

    await main.mustRun(["rm", "/etc/extra.conf"]);
    controller.signal("SIGHUP");
    await controller.awaitLine(/Keeping the old .*extra.conf.*No such file or directory/);
    assert.equal((await controller.stop()).code, 0);
    assert.equal((await main.run("test -e /run/bluechi/bluechi.sock")).code, 1);
  });

  await t.step("lets the agent look up a host, read logs and reconnect", async () => {
    await main.systemctl("start", CONTROLLER, AGENT);
    await fleet.awaitOnline("main");
    assert.match(await fleet.mustCtl("logs", "main", AGENT), /Translated 'main'/);
    await main.systemctl("daemon-reexec");
    await main.systemctl("restart", "dbus.service");
    await main.awaitLog(CONTROLLER, "Back on the bus");
    await main.awaitLog(AGENT, "Back on the bus");
    await main.systemctl("restart", CONTROLLER);
    await fleet.awaitOnline("main");
    assert.match(await fleet.mustCtl("status", "main", AGENT), /running/);
  });

  await t.step("lets SwitchController reach sockets under /run, /var and /tmp", async () => {
    const name = "org.eclipse.bluechi.Agent";
    const switchTo = (path: string) =>
      main.mustRun(
        `busctl call ${name} /org/eclipse/bluechi ${name} SwitchController s unix:path=${path}`,
      );
    for (const path of ["/run/a.sock", "/var/lib/a.sock", "/tmp/a.sock", "/opt/a.sock"]) {
      await main.mustRun(["ln", "-s", "/run/bluechi/bluechi.sock", path]);
      await switchTo(path);
      const outcome = path.startsWith("/opt")
        ? "The socket is outside the sandbox"
        : "Connected to controller";
      await main.awaitLog(AGENT, new RegExp(`${outcome}.*path=${path}`));
    }
  });
});
