import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { startFleet, usesReference } from "../../support/cluster/mod.ts";

const AGENT = "/usr/libexec/bluechi-agent";
const CONTROLLER = "/usr/libexec/bluechi-controller";
const ignore = usesReference("controller") || usesReference("agent");

Deno.test("configuration", { ignore }, async (t) => {
  await using fleet = await startFleet(["pump"], { start: false });
  const { main } = fleet;
  const pump = fleet.node("pump");

  await t.step("a fleet comes up from Hirte's files, as Notepad saved them", async () => {
    await main.mustRun("rm /etc/bluechi/controller.conf");
    await pump.mustRun("rm /etc/bluechi/agent.conf");
    const text = '\ufeff[Hirte]\r\n  managerport = 2020\r\n  AllowedNodeNames = "tank, pump,"\r\n';
    await main.writeFile("/etc/hirte/hirte.conf", Buffer.from(text, "utf16le"));
    await pump.writeFile(
      "/etc/hirte/agent.conf.d/site.conf",
      "[hirte-agent]\nManagerHost=main # by name\nManagerPort=2020\nLogLevle=info\n",
    );
    await main.systemctl("start", "bluechi-controller");
    await pump.systemctl("start", "bluechi-agent");
    await fleet.awaitOnline("pump");
    assert.deepEqual(await fleet.statuses(), { tank: "offline", pump: "online" });
    await main.awaitLog("bluechi-controller", "ManagerPort is an older spelling of ControllerPort");
    await pump.awaitLog("bluechi-agent", /site\.conf:4: .*did you mean LogLevel\?/);
  });

  await t.step("--check gives each setting's origin, beside the running daemon", async () => {
    await pump.writeFile("/tmp/extra.conf", "[bluechi-agent]\nHeartbeatInterval=500\n");
    const { code, stdout, stderr } = await pump.run(
      [AGENT, "--check", "-c", "extra.conf", "--na=x"],
      { cwd: "/tmp", env: { BC_LOG_LEVEL: "warn" } },
    );
    assert.equal(code, 0);
    assert.match(stdout, /^NodeName=x +# --name$/m);
    assert.match(stdout, /^ControllerHost=main +# \/etc\/hirte\/agent\.conf\.d\/site\.conf:2$/m);
    assert.match(stdout, /^HeartbeatInterval=500 +# \/tmp\/extra\.conf:2$/m);
    assert.match(stdout, /^LogLevel=WARN +# \$BC_LOG_LEVEL$/m);
    assert.match(stderr, /^warning: .*'LogLevle'/m);
  });

  await t.step("a reload takes a good file and refuses a bad one", async () => {
    const path = "/etc/bluechi/controller.conf.d/nodes.conf";
    await main.writeFile(path, "[node valve]\nAllowed=1\n");
    await main.systemctl("reload", "bluechi-controller");
    await fleet.awaitOffline("valve");
    await main.writeFile(path, "[node valve]\nAllowed\n");
    assert.equal((await main.run("systemctl reload bluechi-controller")).code, 1);
    await main.awaitLog("bluechi-controller", `'${path}' on line 2`);
    assert.deepEqual(await fleet.statuses(), { tank: "offline", pump: "online", valve: "offline" });
  });

  await t.step("a bad file fails --check, and fails the unit once", async () => {
    const { code, stderr } = await main.run([CONTROLLER, "--check"]);
    assert.equal(code, 1);
    assert.match(stderr, /^Error parsing configuration file '.*nodes\.conf' on line 2: .*\n$/);
    await main.systemctl("restart", "bluechi-controller");
    await main.awaitUnit("bluechi-controller", "failed");
    assert.equal(await main.unitProperty("bluechi-controller", "NRestarts"), "0");
    await main.mustRun("rm /etc/bluechi/controller.conf.d/nodes.conf");
  });

  await t.step("flags override the files, and --address holds on every retry", async () => {
    await pump.systemctl("stop", "bluechi-agent");
    const address = `tcp:host=${main.ip},port=2021`;
    await using agent = pump.spawn([AGENT, "-a", address, "-ntank", "--interval=100"], {
      env: { BC_LOG_TARGET: "stderr" },
    });
    await agent.awaitLine(/retrying/);
    await using controller = main.spawn([CONTROLLER, "-p2021"]);
    await fleet.awaitOnline("tank");
    assert.equal((await agent.stop()).code, 0);
    assert.equal((await controller.stop()).code, 0);
  });

  await t.step("a host name that does not resolve yet is retried", async () => {
    await main.systemctl("start", "bluechi-controller");
    await using agent = pump.spawn([AGENT, "-H", "later.invalid", "-i100"], {
      env: { BC_LOG_TARGET: "stderr" },
    });
    await agent.awaitLine(/retrying/);
    await pump.mustRun(`echo ${main.ip} later.invalid >>/etc/hosts`);
    await fleet.awaitOnline("pump");
  });

  for (const program of [CONTROLLER, AGENT]) {
    await t.step(`${program} explains itself`, async () => {
      const name = program.split("/").at(-1);
      const usage = await pump.mustRun([program, "--help"]);
      assert.match(usage, new RegExp(`^Usage: ${name} `));
      assert.match(await pump.mustRun([program, "-v"]), new RegExp(`^${name} version .*1.2.2-1`));
      assert.deepEqual(await pump.run([program, "-x"]), {
        code: 1,
        stdout: usage,
        stderr: `${name}: invalid option -- 'x'\n`,
      });
      assert.deepEqual(await pump.run([program, "--c", "/no"]), {
        code: 1,
        stdout: "",
        stderr: "Error loading configuration file '/no', error code 'No such file or directory'.\n",
      });
    });
  }
});
