import assert from "node:assert/strict";
import { startFleet, usesReference } from "../../support/cluster/mod.ts";

const PROXY = "/usr/libexec/bluechi-proxy";
const SILENT = { code: 0, stdout: "", stderr: "" };

/** Stays activating until /run/open exists. */
const GATED = `[Service]
ExecStartPre=sh -c 'until test -e /run/open; do sleep 0.05; done'
ExecStart=sleep infinity`;

Deno.test("bluechi-proxy", { ignore: usesReference("agent") }, async (t) => {
  await using fleet = await startFleet(["main", "pump"], {
    nodes: { main: { bus: "dbus-daemon" } },
    controllerConfig: "[node pump]\nAllowDependenciesOn=main",
  });
  const { main } = fleet;
  const pump = fleet.node("pump");
  const gated = ["a", "b", "c", "d", "e", "f"].map((name) => [`${name}.service`, GATED]);
  await main.addUnits(Object.fromEntries(gated));

  /** Runs `create` for a gated unit, and lets the unit through once `disturb` is done. */
  async function createDespite(unit: string, disturb: () => Promise<unknown>): Promise<void> {
    await main.mustRun("rm -f /run/open");
    await using tool = pump.spawn([PROXY, "create", `main_${unit}`]);
    await main.awaitUnit(unit, "activating");
    await disturb();
    assert.ok(tool.running, tool.stderr);
    await main.mustRun("touch /run/open");
    assert.equal((await tool.wait()).code, 0, tool.stderr);
    assert.equal(await main.unitProperty(unit, "ActiveState"), "active");
  }

  await t.step("create holds a unit and remove lets go of it, in silence", async () => {
    await main.mustRun("touch /run/open");
    assert.deepEqual(await pump.run([PROXY, "CREATE", "main_a.service"]), SILENT);
    await main.awaitUnit("bluechi-dep@a.service", "active");
    assert.deepEqual(await pump.run([PROXY, "remove", "main_a.service"]), SILENT);
    await main.awaitUnit("bluechi-dep@a.service", "inactive");
  });

  await t.step("a dependency that is not allowed fails", async () => {
    const { code, stderr } = await main.run([PROXY, "create", "pump_a.service"]);
    assert.equal(code, 1);
    assert.match(stderr, /^Failed to activate bluechi-proxy@pump_a\.service \(on pump\): Proxy se/);
  });

  await t.step("a look at the target, just before it starts, does not fail create", async () => {
    await main.systemctl("kill", "-sSTOP", "bluechi-agent");
    await using tool = pump.spawn([PROXY, "create", "main_e.service"]);
    await main.awaitLog("bluechi-controller", "Starting dependency e.service");
    // systemd loads the unit to answer, and unloads it again.
    await main.unitProperty("e.service", "ActiveState");
    await main.systemctl("kill", "-sCONT", "bluechi-agent");
    assert.deepEqual(await tool.wait(), SILENT);
  });

  await t.step("create asks again after the agent crashes", () => {
    return createDespite("b.service", () => pump.systemctl("kill", "-sKILL", "bluechi-agent"));
  });

  await t.step("create asks again after the bus restarts", () => {
    return createDespite("c.service", () => pump.systemctl("restart", "dbus"));
  });

  await t.step("remove succeeds with no agent, and with no bus", async () => {
    await pump.systemctl("stop", "bluechi-agent");
    const remove = [PROXY, "remove", "main_a.service"];
    assert.deepEqual(await pump.run(remove), SILENT);
    const env = { DBUS_SYSTEM_BUS_ADDRESS: "unix:path=/nonexistent" };
    assert.deepEqual(await pump.run(remove, { env }), SILENT);
  });

  await t.step("a proxy unit waits for the agent, and can be stopped meanwhile", async () => {
    const [early, dropped] = ["bluechi-proxy@main_d.service", "bluechi-proxy@main_x.service"];
    await pump.addUnits({
      "early.target": `[Unit]\nWants=${early}`,
      "dropped.target": `[Unit]\nWants=${dropped}`,
    });
    await pump.systemctl("start", "--no-block", "early.target", "dropped.target");
    await pump.awaitLog(early, "Waiting for bluechi-agent");
    await pump.systemctl("stop", "dropped.target", dropped);
    assert.equal(await pump.unitProperty(dropped, "ActiveState"), "inactive");
    await pump.systemctl("start", "bluechi-agent");
    await pump.awaitUnit(early, "active");
    await pump.awaitLog(early, "SIGCONT");
  });

  await t.step("a proxy unit that the bus refuses fails, with the reason", async () => {
    const proxy = "bluechi-proxy@pump_refused.service";
    await main.writeFile(`/etc/systemd/system/${proxy}.d/user.conf`, "[Service]\nUser=nobody");
    await main.systemctl("daemon-reload");
    assert.equal((await main.run(["systemctl", "start", proxy])).code, 1);
    await main.awaitLog(proxy, "Failed to call CreateProxy: ");
  });

  for (const tool of ["dbus-send", "busctl"]) {
    await t.step(`with ${tool}, a proxy unit needs no runtime for any outage`, async () => {
      if (tool === "busctl") await pump.mustRun("rm /usr/bin/dbus-send");
      const proxy = "bluechi-proxy@main_f.service";
      const awaitCall = () =>
        fleet.waitFor(`${tool} alone to wait`, async () => {
          const processes = await pump.mustRun(`ps -eo unit:99=,comm= | sed -n 's/^${proxy} *//p'`);
          return processes === `bluechi-proxy\n${tool}\n`;
        });
      await main.mustRun("rm /run/open; systemctl stop f");
      await pump.addUnit("f.target", `[Unit]\nWants=${proxy}`);
      const disturbances = [
        "systemctl start --no-block f.target",
        "systemctl restart bluechi-agent",
        "systemctl kill -sKILL bluechi-agent",
        "systemctl restart dbus",
      ];
      for (const command of disturbances) {
        const after = await pump.logCursor();
        await pump.mustRun(command);
        await pump.awaitLog("bluechi-agent", "CreateProxy request", { after });
        await awaitCall();
      }
      await main.mustRun("touch /run/open");
      await pump.awaitUnit(proxy, "active");
      const after = await pump.logCursor();
      await pump.systemctl("stop", "f.target", proxy);
      await pump.awaitLog("bluechi-agent", "RemoveProxy request", { after });
      assert.equal(await pump.unitProperty(proxy, "Result"), "success");

      const missing = `bluechi-proxy@main_${tool}.service`;
      assert.equal((await pump.run(["systemctl", "start", missing])).code, 1);
      await pump.awaitLog(missing, `Failed to activate ${missing} (on main): Proxy service failed`);
    });
  }

  await t.step(
    "a stuck agent holds up the stop of a proxy unit, but does not fail it",
    async () => {
      const proxy = "bluechi-proxy@main_d.service";
      await pump.awaitUnit(proxy, "active");
      await pump.systemctl("kill", "-sSTOP", "bluechi-agent");
      await pump.systemctl("stop", "early.target", proxy);
      await pump.systemctl("kill", "-sCONT", "bluechi-agent");
      await pump.awaitLog(proxy, "bluechi-agent does not answer");
      assert.equal(await pump.unitProperty(proxy, "ActiveState"), "inactive");
    },
  );

  await t.step("a bad command line fails without a call", async () => {
    const complaints = {
      "create": "Not enough arguments specified",
      "make main_a.service": "Unsupported command make",
      "create a.service": "No underscore in unit name 'a.service'",
      "remove main_": "No service specified in unit name 'main_'",
      "--nope": "unrecognized option '--nope'",
    };
    for (const [args, complaint] of Object.entries(complaints)) {
      const { code, stdout, stderr } = await pump.run(`${PROXY} ${args}`);
      assert.deepEqual([code, stderr], [1, `${complaint}\n`]);
      assert.match(stdout, /^Usage/);
    }
    assert.match(await pump.mustRun([PROXY, "-v"]), /^bluechi-proxy version .*1\.2\.2-1/);
  });
});
