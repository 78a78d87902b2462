// What automation written for BlueChi 1.2.2 relies on in the paths, units and bus policy.
import assert from "node:assert/strict";
import { startFleet } from "../../support/cluster/mod.ts";
import { IDLE_SERVICE } from "../../support/fixtures.ts";
import { doMainJob } from "../../support/packaging/main_job.ts";

const OURS = { controller: "ours", agent: "ours", ctl: "ours" };

Deno.test("an installed system", async (t) => {
  await using fleet = await startFleet(["pump", "main"], {
    ...OURS,
    controllerConfig: "[node main]\nAllowDependenciesOn=pump",
  });
  const [main, pump] = fleet.nodes;
  const daemons = [[main, "bluechi-controller"], [pump, "bluechi-agent"]];
  const mainPid = (node, unit) => node.unitProperty(unit, "MainPID");

  await t.step("has the reference's paths, and its programs run for any user", async () => {
    await main.addUser("guest");
    const programs = ["controller", "agent", "proxy"].map((role) => `/usr/libexec/bluechi-${role}`);
    for (const program of [...programs, "/usr/bin/bluechictl", "/usr/bin/bluechi-is-online"]) {
      assert.match(await main.mustRun([program, "--version"], { user: "guest" }), /1\.2\.2-1/);
    }
    await main.mustRun("cd /etc/bluechi; test -d controller.conf.d -a -d agent.conf.d");
    await main.mustRun("test -S /run/bluechi/bluechi.sock");
    await main.mustRun("test -s /usr/share/dbus-1/interfaces/org.eclipse.bluechi.Node.xml");
    assert.equal(await pump.mustRun("stat -c '%a %U' /run/bluechi"), "700 root\n");
  });

  await t.step("has units that systemd finds no fault with, and rates as hardened", async () => {
    const units = "bluechi-controller.service bluechi-controller.socket bluechi-agent.service";
    const verdict = await main.run(`systemd-analyze verify ${units} bluechi-proxy@pump_x.service`);
    assert.deepEqual(verdict, { code: 0, stdout: "", stderr: "" });
    for (const [node, unit] of daemons) {
      await node.mustRun(["systemd-analyze", "security", "--threshold=25", unit]);
    }
  });

  await t.step("runs each daemon as one simple process that ps shows by name", async () => {
    for (const [node, unit] of daemons) {
      assert.equal(await node.unitProperty(unit, "Type"), "simple");
      assert.equal(await node.mustRun(["pgrep", "--full", unit]), `${await mainPid(node, unit)}\n`);
    }
    const limits = await main.readFile(`/proc/${await mainPid(main, "bluechi-controller")}/limits`);
    assert.ok(Number(/open files +(\d+)/.exec(limits)[1]) > 10_000, limits);
  });

  await t.step("keeps the daemons through a reload and a restart of the bus", async () => {
    for (const [node, unit] of daemons) {
      const pid = await mainPid(node, unit);
      await node.systemctl("reload", unit);
      await node.systemctl("restart", "dbus.service");
      await fleet.awaitOnline();
      assert.equal(await mainPid(node, unit), pid);
    }
  });

  await t.step("survives a reload that comes while a daemon is still starting", async () => {
    await pump.mustRun("systemctl restart bluechi-agent");
    const pid = await mainPid(pump, "bluechi-agent");
    await pump.systemctl("reload", "bluechi-agent");
    await fleet.awaitOnline();
    assert.equal(await mainPid(pump, "bluechi-agent"), pid);
  });

  await t.step("restarts a daemon that is killed", async () => {
    for (const [node, unit] of daemons) {
      await node.systemctl("kill", "--signal=KILL", unit);
      await fleet.waitFor(
        "a restart",
        async () => await node.unitProperty(unit, "NRestarts") === "1",
      );
      await fleet.awaitOnline();
    }
  });

  await t.step("restarts a daemon that hangs", async () => {
    await pump.addUnit("bluechi-agent.service.d/hasty.conf", "[Service]\nWatchdogSec=3s");
    await pump.mustRun("systemctl restart bluechi-agent; systemctl kill -s STOP bluechi-agent");
    await pump.awaitLog("bluechi-agent", "Watchdog timeout");
    await fleet.awaitOnline();
    assert.notEqual(await pump.unitProperty("bluechi-agent", "NRestarts"), "0");
    await pump.addUnit("bluechi-agent.service.d/hasty.conf", "");
    await pump.systemctl("restart", "bluechi-agent");
    await fleet.awaitOnline();
  });

  await t.step(
    "fails a proxy whose target is denied or missing, but not one that crashes",
    async () => {
      for (const [node, proxy] of [[pump, "main_idle"], [main, "pump_missing"]]) {
        await node.addUnit(
          "user.service",
          `[Unit]\nWants=bluechi-proxy@${proxy}.service\n${IDLE_SERVICE}`,
        );
        await node.systemctl("restart", "user.service");
        await node.awaitUnit(`bluechi-proxy@${proxy}.service`, "failed");
      }
      const proxy = "bluechi-proxy@pump_target.service";
      await pump.addUnit("target.service", IDLE_SERVICE);
      await main.addUnit("user.service", `[Unit]\nWants=${proxy}\nAfter=${proxy}\n${IDLE_SERVICE}`);
      await main.systemctl("restart", "user.service");
      assert.equal(await pump.unitProperty("target.service", "ActiveState"), "active");
      await pump.systemctl("kill", "--signal=KILL", "target.service");
      await main.awaitUnit(proxy, "inactive");
      await pump.awaitUnit("bluechi-dep@target.service", "inactive");
    },
  );

  await t.step(
    "takes a flag appended to ExecStart, naming another user's file in /tmp",
    async () => {
      for (const [node, unit] of daemons) {
        await node.writeFile("/tmp/x.conf", `[${unit}]\nControllerPort=843\n`, 0o600);
        await node.mustRun("chown nobody /tmp/x.conf");
        const file = `/usr/lib/systemd/system/${unit}.service`;
        await node.mustRun([
          "sed",
          "-i",
          `s|^ExecStart=/usr/libexec/${unit}$|& -c /tmp/x.conf|`,
          file,
        ]);
        await node.mustRun(`systemctl daemon-reload; systemctl restart ${unit}`);
      }
      await fleet.awaitOnline("pump");
      assert.match(await pump.mustRun("ss -Htn state established"), /10\.88\.0\.1:843/);
    },
  );

  await t.step(
    "leaves a stopped daemon inactive, and one with a bad config failed for good",
    async () => {
      for (const [node, unit] of daemons.toReversed()) {
        await node.systemctl("stop", unit);
        assert.equal(await node.unitProperty(unit, "ActiveState"), "inactive");
        if (node === pump) await fleet.awaitOffline("pump");
        await node.writeFile("/tmp/x.conf", `[${unit}]\nControllerPort=many\n`);
        await node.systemctl("start", unit);
        await node.awaitUnit(unit, "failed");
        assert.equal(await node.unitProperty(unit, "NRestarts"), "0");
      }
    },
  );

  await t.step("activates the controller by its socket, for an agent behind it", async () => {
    await main.writeFile("/tmp/x.conf", "[bluechi-controller]\nUseTCP=false\n");
    await main.writeFile(
      "/etc/bluechi/agent.conf.d/socket.conf",
      "[bluechi-agent]\nControllerAddress=unix:path=/run/bluechi/bluechi.sock\n",
    );
    await main.mustRun("rm -r /run/bluechi; systemctl start bluechi-controller.socket");
    await main.systemctl("restart", "bluechi-agent");
    await fleet.awaitOnline("main");
    assert.equal(await main.mustRun("ss -Hltn"), "");
  });
});

for (const bus of ["dbus-broker", "dbus-daemon"]) {
  Deno.test(`a tree copied over a root works under ${bus}, without its groups or directory`, async () => {
    await using fleet = await startFleet(["pump"], { ...OURS, bus, start: false });
    for (const [node, unit] of [[fleet.main, "controller"], [fleet.node("pump"), "agent"]]) {
      await node.mustRun(
        "groupdel bluechi-viewers && groupdel bluechi-operators && rmdir /run/bluechi",
      );
      await node.systemctl("restart", "dbus.service");
      await node.systemctl("start", `bluechi-${unit}`);
    }
    await fleet.awaitOnline();
    await doMainJob(fleet, "idle.service");

    await fleet.main.addUser("guest");
    const call = (...member) =>
      fleet.main.run(["busctl", "call", "org.eclipse.bluechi", "/org/eclipse/bluechi", ...member], {
        user: "guest",
      });
    assert.equal((await call("org.freedesktop.DBus.Peer", "Ping")).code, 0);
    assert.equal((await call("org.freedesktop.DBus.Introspectable", "Introspect")).code, 0);
    assert.match((await call("org.eclipse.bluechi.Controller", "ListNodes")).stderr, /denied/);
  });
}

Deno.test("a user's own manager runs a controller and an agent", async () => {
  const config = "ControllerPort=8420";
  await using fleet = await startFleet(["main"], {
    ...OURS,
    start: false,
    controllerConfig: `${config}\nUseUDS=false`,
    agentConfig: config,
  });
  const { main } = fleet;
  await main.addUser("ada");
  const uid = (await main.mustRun("id -u ada")).trim();
  await main.writeFile("/var/lib/systemd/linger/ada", "");
  await main.systemctl("start", `user@${uid}.service`);
  await main.writeFile("/etc/systemd/user/idle.service", IDLE_SERVICE);
  const asAda = (command) =>
    main.mustRun(command, { user: "ada", env: { XDG_RUNTIME_DIR: `/run/user/${uid}` } });

  await asAda("systemctl --user start bluechi-controller bluechi-agent");
  await fleet.waitFor(
    "the user's fleet",
    () => asAda("bluechi ctl --user start main idle && echo done"),
  );
  assert.equal(await asAda("systemctl --user is-active idle"), "active\n");
});
