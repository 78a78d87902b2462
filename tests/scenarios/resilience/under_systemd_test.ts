// The daemons as services: watchdog, status line, reloads, failures and boot.
import assert from "node:assert/strict";
import { ErrorName } from "../../../shared/dbus/errors.ts";
import { Witness } from "../../support/api/witness.ts";
import { type Node, startFleet } from "../../support/cluster/mod.ts";
import { AGENT, CONTROLLER, GATED, signalDaemon } from "../../support/fixtures.ts";

const NODES_FILE = "/etc/bluechi/controller.conf.d/60-nodes.conf";
const PROXY = "bluechi-proxy@pump_db.service";

Deno.test("under systemd", async (t) => {
  await using fleet = await startFleet(["pump", "valve"], {
    controllerConfig: "[node valve]\nAllowDependenciesOn=pump",
    files: { "/etc/systemd/system/gated@.service": GATED },
  });
  const [main, pump, valve] = fleet.nodes;
  const daemons = [[main, CONTROLLER], [valve, AGENT]] as const;
  const awaitProperty = (node: Node, unit: string, name: string, value: string) =>
    fleet.waitFor(`${name}=${value}`, async () => await node.unitProperty(unit, name) === value);
  const reloadWith = async (lines: string) => {
    await main.writeFile(NODES_FILE, `[bluechi-controller]\n${lines}\n`);
    await main.systemctl("reload", CONTROLLER);
  };

  await t.step("a reload removes and adds a node, and disturbs no other", async () => {
    using witness = await Witness.of(main);
    const told = await witness.monitor("*", ["dbus.socket"]);
    const [kept, lost] = await Promise.all(
      ["pump", "valve"].map((name) => witness.node(name).StartUnit("gated@a.service", "replace")),
    );
    await awaitProperty(main, CONTROLLER, "StatusText", "2 of 2 nodes online");
    const online = "Online as 'valve' at tcp:host=10.88.0.1,port=842";
    await awaitProperty(valve, AGENT, "StatusText", online);

    await reloadWith("AllowedNodeNames=pump");
    assert.deepEqual(await witness.awaitResults(lost), ["unknown"]);
    await assert.rejects(witness.node("valve").ListUnits(), { errorName: ErrorName.UnknownObject });
    await valve.awaitLog(AGENT, "Unexpected node name");
    await awaitProperty(main, CONTROLLER, "StatusText", "1 of 1 nodes online");
    await awaitProperty(valve, AGENT, "StatusText", "Offline, trying tcp:host=10.88.0.1,port=842");
    await told.awaitState("valve", "dbus.socket", "unloaded");

    await reloadWith("AllowedNodeNames=pump,valve,gate");
    await told.awaitState("valve", "dbus.socket", "active/running");
    await awaitProperty(main, CONTROLLER, "StatusText", "2 of 3 nodes online");

    await assert.rejects(reloadWith("AllowedNodeNames=valve\nno separator"), /exited with 1/);
    await main.awaitLog(CONTROLLER, /Keeping the old configuration: .*60-nodes\.conf/);
    assert.deepEqual(await fleet.statuses(), { pump: "online", valve: "online", gate: "offline" });

    await pump.writeFile("/run/open-a", "");
    assert.deepEqual(await witness.awaitResults(kept), ["done"]);
    assert.deepEqual(witness.statusesOf("pump"), []);
  });

  await t.step("a bad config fails once", async () => {
    await valve.writeFile("/etc/bluechi/agent.conf.d/bad.conf", "no separator\n");
    for (const [node, unit] of daemons) {
      await node.systemctl("restart", unit);
      await node.awaitUnit(unit, "failed");
      assert.equal(await node.unitProperty(unit, "NRestarts"), "0");
      await node.mustRun(`rm -f ${NODES_FILE} /etc/bluechi/agent.conf.d/bad.conf`);
    }
  });

  await t.step("a daemon that finds no bus or no systemd is started until it does", async () => {
    const sockets = ["/run/dbus/system_bus_socket", "/run/systemd/private"];
    await Promise.all(daemons.map(async ([node, unit], index) => {
      await node.mustRun(["mv", sockets[index], `${sockets[index]}.away`]);
      // Unless told, systemctl would look for the missing socket too.
      const env = { SYSTEMCTL_FORCE_BUS: String(node === valve) };
      await node.mustRun(["systemctl", "start", unit], { env });
      await node.awaitLog(unit, "Cannot reach");
      await node.mustRun(["mv", `${sockets[index]}.away`, sockets[index]]);
    }));
    await fleet.awaitOnline();
  });

  await t.step("the watchdog is fed, and replaces a daemon that hangs", async () => {
    await Promise.all(daemons.map(async ([node, unit]) => {
      assert.equal(await node.unitProperty(unit, "WatchdogUSec"), "30s");
      await node.addUnit(`${unit}.d/quick.conf`, "[Service]\nWatchdogSec=3s\nLimitCORE=0");
      await node.systemctl("restart", unit);
      const meals = new Set();
      await fleet.waitFor("the watchdog to be fed", async () => {
        return meals.add(await node.unitProperty(unit, "WatchdogTimestampMonotonic")).size >= 3;
      });
      const pid = await node.unitProperty(unit, "MainPID");
      await signalDaemon(node, unit, "STOP");
      await node.awaitLog(unit, "Failed with result 'watchdog'");
      await node.mustRun(`rm /etc/systemd/system/${unit}.d/quick.conf && systemctl daemon-reload`);
      await node.awaitUnit(unit, "active");
      assert.notEqual(await node.unitProperty(unit, "MainPID"), pid);
    }));
    await fleet.awaitOnline();
  });

  await t.step("a proxy unit started at boot waits for the agent", async () => {
    await pump.addUnit("db.service", "[Service]\nExecStart=sleep infinity");
    await valve.addUnits({
      "app.service": `[Unit]\nRequires=${PROXY}\nAfter=${PROXY}
[Service]\nExecStart=sleep infinity\n[Install]\nWantedBy=multi-user.target`,
    });
    await valve.systemctl("enable", "app.service");
    await valve.powerOff();
    await valve.powerOn();
    await valve.awaitUnit("app.service", "active");
    assert.equal(await pump.unitProperty("db.service", "ActiveState"), "active");
    assert.doesNotMatch(await valve.journal(PROXY), /Failed/);
  });
});
