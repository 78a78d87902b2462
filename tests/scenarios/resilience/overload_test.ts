// One slow, dead or flooding peer delays no other, and fills nobody's memory.
import assert from "node:assert/strict";
import { Node as NodeApi } from "../../../shared/api/contract.generated.ts";
import { InternalAgent } from "../../../shared/api/internal.generated.ts";
import { CONTROLLER_NAME, nodePath } from "../../../shared/api/names.ts";
import { ErrorName, hasErrorName } from "../../../shared/dbus/errors.ts";
import { Witness } from "../../support/api/witness.ts";
import { type Fleet, type Node, startFleet, waitFor } from "../../support/cluster/mod.ts";
import { floodEvents, stopReading } from "../../support/fakes/bad_peers.ts";
import { behaviour, SimulatedAgent } from "../../support/fakes/simulated_agent.ts";
import { linksLost, startSwarm, swarmSections } from "../../support/fakes/start_swarm.ts";
import { AGENT, CONTROLLER, controllerSocket, FLAPPING } from "../../support/fixtures.ts";
import { clientOf } from "../../support/security/client_of.ts";

const { UnitStateChanged } = InternalAgent.signals;

const MIB = 1024 * 1024;
const LONG_TEXT = "x".repeat(MIB / 16);
const STALLER = new URL("../../support/fakes/stall_handshakes.ts", import.meta.url);
const CONFIG = "AllowedNodeNames=pump,ghost\nNodeHeartbeatThreshold=0";

function simulateGhost(fleet: Fleet) {
  return SimulatedAgent.connect(`unix:path=${controllerSocket(fleet.main)}`, "ghost");
}

async function peakMemoryOf(node: Node, unit: string) {
  const status = await node.readFile(`/proc/${await node.unitProperty(unit, "MainPID")}/status`);
  return Number(/VmHWM:\s*(\d+) kB/.exec(status)![1]) * 1024;
}

Deno.test("a controller under siege serves its nodes", async (t) => {
  await using fleet = await startFleet(["pump"], { controllerConfig: CONFIG });
  const { main } = fleet;
  const pump = fleet.node("pump");
  using witness = await Witness.of(main);
  const pid = await main.unitProperty(CONTROLLER, "MainPID");
  const descriptors = async () => (await main.mustRun(`ls /proc/${pid}/fd`)).split("\n").length;
  const pumpAnswers = async () => assert.ok(await witness.node("pump").GetDefaultTarget());
  const pumpCanReturn = async () => {
    const before = witness.statusesOf("pump").length;
    await pump.systemctl("restart", AGENT);
    await fleet.waitFor("pump to return", () => witness.statusesOf("pump").length >= before + 2);
    await pumpAnswers();
  };

  await t.step("thousands of stalled and reset handshakes are capped, and expire", async () => {
    const before = await descriptors();
    await using peers = main.spawnScript(STALLER, ["127.0.0.1", "4000"]);
    await peers.awaitLine("stalled");
    await pumpAnswers();
    await main.awaitLog(CONTROLLER, "too many connections are waiting to register");
    assert.ok(await descriptors() <= before + 1030);
    await pumpCanReturn();
    await fleet.waitFor("the stalled to expire", async () => await descriptors() <= before + 2);
    assert.ok(peers.running);
    const complaints = (await main.journal(CONTROLLER)).match(/Dropped a connection/g)!;
    assert.ok(complaints.length < 100, `${complaints.length} lines in the log`);
  });

  await t.step("the listener outlives a want of descriptors", async () => {
    await main.mustRun(["prlimit", `--pid=${pid}`, "--nofile=100:"]);
    await using peers = main.spawnScript(STALLER, ["127.0.0.1", "400"]);
    await peers.awaitLine("stalled");
    await main.awaitLog(CONTROLLER, /Cannot accept a connection: Too many open files/);
    await pumpAnswers();
    await pumpCanReturn();
  });

  await t.step("calls to an agent that stops reading are refused past a limit", async () => {
    using ghost = await simulateGhost(fleet);
    stopReading(ghost);
    const failures: unknown[] = [];
    const calls = Array.from({ length: 100 }, () => {
      return witness.node("ghost").ResetFailedUnit(LONG_TEXT.repeat(4))
        .catch((error) => failures.push(error));
    });
    await waitFor(
      "a refusal",
      () => failures.some((e) => hasErrorName(e, ErrorName.LimitsExceeded)),
    );
    await pumpAnswers();
    ghost.connection.close();
    await Promise.all(calls);
    assert.equal(failures.length, 100);
    assert.ok(hasErrorName(failures.at(-1), ErrorName.NoReply));
  });

  await t.step("a flood of events arrives whole, and holds up no other node", async () => {
    using listener = await Witness.of(main);
    const told = await listener.monitor("ghost", ["flood.service"]);
    using ghost = await simulateGhost(fleet);
    await floodEvents(ghost, 20_000);
    const real = () => told.events.filter((event) => event.endsWith("real"));
    await waitFor("every event", () => real().length === 20_000);

    let isFlooding = true;
    const flood = floodEvents(ghost, 5_000_000).then(() => isFlooding = false);
    for (let count = 0; count < 10; count++) await pumpAnswers();
    assert.ok(isFlooding);
    ghost.connection.close();
    await flood;
  });

  await t.step("a wildcard monitor follows a flapping unit to its last state", async () => {
    await pump.addUnit("flap.service", FLAPPING);
    const told = await witness.monitor("*", ["*"]);
    await pump.systemctl("start", "--no-block", "flap.service");
    await waitFor("many flaps", async () => {
      await pumpAnswers();
      return told.events.length > 100;
    });
    await pump.systemctl("stop", "flap.service");
    await pump.run(["systemctl", "reset-failed", "flap.service"]);
    await told.awaitState("pump", "flap.service", "unloaded");
  });

  assert.equal(await main.unitProperty(CONTROLLER, "MainPID"), pid);
});

for (const bus of ["dbus-broker", "dbus-daemon"] as const) {
  Deno.test(`a monitor's client that stops reading harms only itself, on ${bus}`, async () => {
    await using fleet = await startFleet(["pump"], { controllerConfig: CONFIG, bus });
    using witness = await Witness.of(fleet.main);
    using sleeper = await Witness.of(fleet.main);
    const told = await sleeper.monitor("ghost", ["*"]);
    const wake = Promise.withResolvers<void>();
    sleeper.bus.connection.pauseUntil(wake.promise);

    using ghost = await simulateGhost(fleet);
    let isOver = false;
    floodEvents(ghost, 160 * 16, LONG_TEXT).then(() => isOver = true);
    await fleet.waitFor("160 MiB of events to be taken", () => isOver, { timeoutMs: 60_000 });
    assert.ok(ghost.connection.isOpen);
    assert.ok(await witness.node("pump").GetDefaultTarget());
    assert.equal(witness.isOver, false);
    for (const unit of [CONTROLLER, "dbus.service"]) {
      const peak = await peakMemoryOf(fleet.main, unit);
      assert.ok(peak < 150 * MIB, `${unit} took ${Math.round(peak / MIB)} MiB`);
    }

    await fleet.main.awaitLog(CONTROLLER, /is not reading/);
    ghost.emit(UnitStateChanged, ["flood.service", "failed", "failed", "real"]);
    await witness.node("ghost").GetUnitProperty("a.service", "b.c", "d");
    wake.resolve();
    await told.awaitState("ghost", "flood.service", "failed/failed");
    assert.equal(told.events.at(-1), "ghost flood.service failed/failed virtual");
    ghost.emit(UnitStateChanged, ["flood.service", "active", "running", "real"]);
    await told.awaitState("ghost", "flood.service", "active/running");
  });
}

for (const bus of ["dbus-broker", "dbus-daemon"] as const) {
  Deno.test(`clients that do not read their replies harm only themselves, on ${bus}`, async (t) => {
    await using fleet = await startFleet(["pump"], { controllerConfig: CONFIG, bus });
    const { main } = fleet;
    await main.addUser("ada", ["bluechi-viewers"]);
    using witness = await Witness.of(main);
    const ghost = { destination: CONTROLLER_NAME, path: nodePath("ghost") };
    const answers = behaviour({ units: 8000 });
    using _ = await SimulatedAgent.connect(`unix:path=${controllerSocket(main)}`, "ghost", answers);

    for (const [user, connections] of [["root", 1], ["ada", 12]] as const) {
      await t.step(`${connections} of ${user}, asking for 1 MB at a time`, async () => {
        await using stack = new AsyncDisposableStack();
        const [wake, outcomes] = [Promise.withResolvers<void>(), []];
        const after = await main.logCursor();
        for (let index = 0; index < connections; index++) {
          const { connection } = stack.use(await clientOf(main, user)).bus;
          connection.pauseUntil(wake.promise);
          const list = () =>
            new Promise((done) =>
              connection.request(ghost, NodeApi.methods.ListUnits, [], done, 120_000)
            );
          outcomes.push(...Array.from({ length: 100 }, list));
          // The bus may have room for all those replies. A call after them is refused in any case.
          await connection.drained();
          await witness.node("pump").GetDefaultTarget();
          await witness.node("ghost").GetUnitProperty("a.service", "b.c", "d");
          outcomes.push(list());

          assert.ok((await witness.node("pump").ListUnits()).length > 10);
        }
        await main.awaitLog(CONTROLLER, /too many replies are unread/, { after });
        assert.ok((await witness.node("pump").ListUnits()).length > 10);
        assert.deepEqual(witness.statusesOf("pump"), []);

        // Once they read again, each call has its answer.
        wake.resolve();
        const names = new Set((await Promise.all(outcomes)).map((it) => it.errorName || "listed"));
        assert.deepEqual(names, new Set(["listed", ErrorName.LimitsExceeded]));
      });
    }
    const peak = await peakMemoryOf(main, "dbus.service");
    assert.ok(peak < 120 * MIB, `the bus took ${Math.round(peak / MIB)} MiB`);
  });
}

Deno.test("a controller that is starved of CPU blames none of its nodes", async () => {
  const count = 3000;
  await using fleet = await startFleet([], { controllerConfig: swarmSections(count) });
  const { main } = fleet;
  await using swarm = startSwarm(main, count, 1);
  const awaitStatus = (status) =>
    fleet.waitFor(`the fleet to be ${status}`, async () => {
      const property = "org.eclipse.bluechi /org/eclipse/bluechi org.eclipse.bluechi.Controller";
      return await main.mustRun(`busctl get-property ${property} Status`) === `s "${status}"\n`;
    });
  await awaitStatus("up");

  // Each moment that it gets has a sweep for silent nodes, and time for only a few reads.
  const pid = await main.unitProperty(CONTROLLER, "MainPID");
  await main.mustRun(
    `for _ in $(seq 16); do kill -STOP ${pid}; sleep 0.8; kill -CONT ${pid}; sleep 0.01; done`,
  );
  await awaitStatus("up");
  assert.equal(await linksLost(swarm), 0);

  swarm.signal("SIGSTOP");
  await awaitStatus("down");
  await swarm.stop("SIGKILL");
});
