// Cross-node dependencies through outages: `app` on pump is bound to `db` on valve.
import assert from "node:assert/strict";
import { Witness } from "../../support/api/witness.ts";
import { type Node, startFleet } from "../../support/cluster/mod.ts";
import { AGENT, CONTROLLER, insist, signalDaemon } from "../../support/fixtures.ts";

const [APP, DB, PROXY] = ["app.service", "db.service", "bluechi-proxy@valve_db.service"];
const UNLIMITED = "[Unit]\nStartLimitIntervalSec=0";
const ALLOW = "[node pump]\nAllowDependenciesOn=valve";
const HOLD_CONFIG = "conf.d/60-hold.conf";

Deno.test("a cross-node dependency", async (t) => {
  await using fleet = await startFleet(["pump", "valve"], { controllerConfig: ALLOW });
  const [main, pump, valve] = fleet.nodes;
  await pump.addUnits({
    [APP]: `${UNLIMITED}\nBindsTo=${PROXY}\nAfter=${PROXY}\n[Service]\nExecStart=sleep infinity`,
    [`${PROXY}.d/test.conf`]: UNLIMITED,
  });
  // It goes on starting for as long as /run/gate is there.
  await valve.addUnits({
    [DB]: `${UNLIMITED}\nStopWhenUnneeded=yes\n[Service]\nExecStart=sleep infinity
ExecStartPre=sh -c 'while [ -e /run/gate ]; do sleep 0.05; done'`,
    [`bluechi-dep@${DB}.d/test.conf`]: UNLIMITED,
  });

  const invocations = () =>
    Promise.all([pump.unitProperty(APP, "InvocationID"), valve.unitProperty(DB, "InvocationID")]);
  const count = async (node: Node, unit: string, text: string) =>
    (await node.journal(unit)).split(text).length - 1;
  /** Does something, and waits until the log says `text` once more. */
  const until = async (node: Node, unit: string, text: string, act: () => Promise<unknown>) => {
    const before = await count(node, unit, text);
    await act();
    await fleet.waitFor(`"${text}"`, async () => await count(node, unit, text) > before);
  };
  const untilAsked = (act: () => Promise<unknown>) => until(main, CONTROLLER, "new proxy", act);
  const beginStart = () => pump.systemctl("start", "--no-block", APP);
  const stopFromTarget = async () => {
    await pump.awaitUnit(APP, "active");
    await valve.systemctl("stop", DB);
    await pump.awaitUnit(APP, "inactive");
    await pump.awaitUnit(PROXY, "inactive");
  };
  const setHoldTime = (node: Node, daemon: string, ms: number) =>
    until(node, `bluechi-${daemon}.service`, "Reloaded the", async () => {
      const text = `[bluechi-${daemon}]\nDependencyHoldTime=${ms}\n`;
      await node.writeFile(`/etc/bluechi/${daemon}.${HOLD_CONFIG}`, text);
      await node.systemctl("reload", `bluechi-${daemon}.service`);
    });

  await t.step(
    "outlasts each daemon's crash and restart, and still ends with its target",
    async () => {
      await pump.systemctl("start", APP);
      const before = await invocations();
      for (const [node, unit] of [[main, CONTROLLER], [pump, AGENT], [valve, AGENT]] as const) {
        const restart = () => node.systemctl("restart", unit);
        for (const act of [() => signalDaemon(node, unit, "KILL"), restart]) {
          await until(valve, AGENT, "Starting dependency", act);
          await fleet.awaitOnline();
        }
      }
      assert.deepEqual(await invocations(), before);
      await stopFromTarget();
    },
  );

  await t.step("asked for with no controller, comes up when there is one", async () => {
    await main.systemctl("stop", CONTROLLER);
    await until(pump, AGENT, "CreateProxy request", beginStart);
    await main.systemctl("start", CONTROLLER);
    await stopFromTarget();
  });

  await t.step("still waiting, outlasts a reload there and a restart of the bus here", async () => {
    await valve.writeFile("/run/gate", "");
    await beginStart();
    await valve.awaitUnit(DB, "activating");
    const before = await valve.unitProperty(DB, "InvocationID");
    await valve.systemctl("daemon-reload");
    await untilAsked(() => pump.systemctl("restart", "dbus.service"));
    await valve.mustRun("rm /run/gate");
    await pump.awaitUnit(APP, "active");
    assert.equal(await valve.unitProperty(DB, "InvocationID"), before);
    await stopFromTarget();
  });

  await t.step("dropped and asked for again behind a stalled link, comes up", async () => {
    await valve.writeFile("/run/gate", "");
    await untilAsked(beginStart);
    await valve.awaitUnit(DB, "activating");
    await signalDaemon(valve, AGENT, "STOP");
    await until(main, CONTROLLER, "unregistered proxy", () => pump.systemctl("stop", APP, PROXY));
    await untilAsked(beginStart);
    await until(valve, AGENT, "Starting dependency", () => signalDaemon(valve, AGENT, "CONT"));
    await valve.mustRun("rm /run/gate");
    await stopFromTarget();
  });

  await t.step("is not failed by news that was on its way when it was asked for", async () => {
    using witness = await Witness.of(main);
    await witness.monitor("valve", [DB]);
    await witness.node("valve").GetDefaultTarget();
    await valve.cable("down");
    // A look loads the unit, and systemd unloads it again.
    await valve.run(["systemctl", "status", DB]);
    await untilAsked(beginStart);
    await valve.cable("up");
    await stopFromTarget();
  });

  await t.step("whose start is lost in a daemon-reexec, is started again", async () => {
    using witness = await Witness.of(main);
    Deno.kill(valve.initPid, "SIGSTOP");
    try {
      await untilAsked(beginStart);
      // The agent answers this by itself, after it has passed the start on.
      await witness.node("valve").SetLogLevel("INFO");
      Deno.kill(valve.initPid, "SIGTERM");
    } finally {
      Deno.kill(valve.initPid, "SIGCONT");
    }
    await valve.awaitLog(AGENT, "Reconnected to systemd");
    await stopFromTarget();
  });

  await t.step("ends when its holder's agent is stopped", async () => {
    await pump.systemctl("start", APP);
    await pump.systemctl("stop", AGENT);
    await pump.awaitUnit(APP, "inactive");
    await valve.awaitUnit(DB, "inactive");
    await pump.systemctl("start", AGENT);
  });

  await t.step("that no daemon remembers is let go after the hold time", async () => {
    await setHoldTime(valve, "agent", 500);
    await pump.systemctl("start", APP);
    await main.systemctl("stop", CONTROLLER);
    await pump.systemctl("stop", APP, PROXY);
    await insist(valve, "restart", AGENT);
    assert.equal(await valve.unitProperty(DB, "ActiveState"), "active");
    await main.systemctl("start", CONTROLLER);
    await valve.awaitUnit(DB, "inactive");
  });

  await t.step("is let go when its holder stays away, and taken up when it returns", async () => {
    await fleet.awaitOnline();
    await setHoldTime(main, "controller", 500);
    await pump.systemctl("start", APP);
    const [before] = await invocations();
    const switchTo = (address: string) =>
      pump.mustRun(
        `busctl call org.eclipse.bluechi.Agent /org/eclipse/bluechi org.eclipse.bluechi.Agent \
          SwitchController s ${address}`,
      );
    await switchTo(`tcp:host=${main.ip},port=1`);
    await valve.awaitUnit(DB, "inactive");
    await switchTo(`tcp:host=${main.ip},port=842`);
    await valve.awaitUnit(DB, "active");
    assert.equal(await pump.unitProperty(APP, "InvocationID"), before);
    await stopFromTarget();
  });

  await t.step("that a new controller refuses, stops its service and not its agent", async () => {
    await pump.systemctl("start", APP);
    const pid = await pump.unitProperty(AGENT, "MainPID");
    await main.mustRun("rm /etc/bluechi/controller.conf.d/50-test.conf");
    await main.systemctl("restart", CONTROLLER);
    await pump.awaitUnit(APP, "inactive");
    await pump.awaitLog(AGENT, "Proxy on node not allowed");
    assert.equal(await pump.unitProperty(AGENT, "MainPID"), pid);
  });
});
