// What cross-node dependencies promise, told once for the system's and for a user's systemd.
import assert from "node:assert/strict";
import type { Fleet } from "../cluster/mod.ts";
import { ourStep } from "./our_step.ts";
import { BROKEN, IDLE } from "./sample_fleet.ts";
import type { ServiceManager } from "./service_manager.ts";

export const CASE_NODES = ["main", "pump", "tank_2"];

export const CASE_PERMISSIONS = `[node main]
AllowDependenciesOn=pump,tank_2
[node pump]
AllowDependenciesOn=main
[node tank_2]
AllowDependenciesOn=pump`;

/** A service that starts after a target such as `pump_idle`, and depends on it in one way. */
export function dependent(how: "Requires" | "Wants" | "Upholds", target: string): string {
  const proxy = `bluechi-proxy@${target}.service`;
  return `[Unit]\n${how}=${proxy}\nAfter=${proxy}\n${IDLE}`;
}

export const UNNEEDED = `[Unit]\nStopWhenUnneeded=yes\n${IDLE}`;

export const CASE_UNITS = {
  "motor.service": IDLE,
  "seized.service": BROKEN,
  "shared.service": UNNEEDED,
  "deep_well.service": UNNEEDED,
  "needs-motor.service": dependent("Requires", "pump_motor"),
  "needs-seized.service": dependent("Requires", "pump_seized"),
  "wants-shared.service": dependent("Wants", "pump_shared"),
  "also-wants-shared.service": dependent("Wants", "pump_shared"),
  "upholds-motor.service": dependent("Upholds", "pump_motor"),
  "chain-top.service": dependent("Requires", "pump_chain-middle"),
  "chain-middle.service": dependent("Requires", "main_motor"),
  "needs-well.service": dependent("Requires", "tank_2_deep_well"),
};

export async function runDependencyCases(
  t: Deno.TestContext,
  fleet: Fleet,
  [main, pump, tank]: ServiceManager[],
): Promise<void> {
  await t.step("Requires=: a target that fails keeps the source from starting", async () => {
    await assert.rejects(main.systemctl("start", "needs-seized"), /A dependency job .* failed/);
    assert.equal(await main.stateOf("bluechi-proxy@pump_seized"), "failed");
    assert.equal(await main.stateOf("needs-seized"), "inactive");
  });

  await t.step("Requires=: the target starts first, and its stop stops the source", async () => {
    await main.systemctl("start", "needs-motor");
    assert.equal(await pump.stateOf("motor"), "active");
    await pump.awaitUnit("bluechi-dep@motor", "active");
    await pump.systemctl("stop", "motor");
    await main.awaitUnit("needs-motor", "inactive");
    await main.awaitUnit("bluechi-proxy@pump_motor", "inactive");
  });

  await t.step("Wants=: the target stops with its last dependent on any node", async () => {
    await main.systemctl("start", "wants-shared", "also-wants-shared");
    await tank.systemctl("start", "wants-shared");
    const run = await pump.property("shared", "InvocationID");
    await main.systemctl("stop", "wants-shared");
    await tank.systemctl("stop", "wants-shared");
    await tank.awaitUnit("bluechi-proxy@pump_shared", "inactive");
    assert.equal(await main.stateOf("bluechi-proxy@pump_shared"), "active");
    assert.equal(await pump.stateOf("shared"), "active");
    assert.equal(await pump.property("shared", "InvocationID"), run);
    await main.systemctl("stop", "also-wants-shared");
    await pump.awaitUnit("shared", "inactive");
  });

  await t.step("Upholds=: a target that exits is started again", async () => {
    await main.systemctl("start", "upholds-motor");
    for (const signal of ["TERM", "KILL"]) {
      await main.awaitUnit("bluechi-proxy@pump_motor", "active");
      const run = await pump.property("motor", "InvocationID");
      await pump.systemctl("kill", `--signal=${signal}`, "motor");
      await fleet.waitFor("a new run", async () => {
        return ![run, ""].includes(await pump.property("motor", "InvocationID"));
      });
      await pump.awaitUnit("motor", "active");
    }
    await main.awaitUnit("bluechi-proxy@pump_motor", "active");
    await main.systemctl("stop", "upholds-motor");
    await pump.awaitUnit("bluechi-dep@motor", "inactive");
    assert.equal(await pump.stateOf("motor"), "active");
  });

  await t.step("a chain over three nodes starts from its end, and falls with it", async () => {
    await tank.systemctl("start", "chain-top");
    const links = [[main, "motor"], [pump, "chain-middle"], [tank, "chain-top"]] as const;
    const starts = await Promise.all(links.map(async ([manager, unit]) => {
      return Number(await manager.property(unit, "ActiveEnterTimestampMonotonic"));
    }));
    assert.ok(0 < starts[0] && starts[0] < starts[1] && starts[1] < starts[2], String(starts));
    await main.systemctl("kill", "--signal=KILL", "motor");
    await tank.awaitUnit("chain-top", "inactive");
    await pump.awaitUnit("bluechi-proxy@main_motor", "inactive");
  });

  await t.step("a source waits for a target whose node is offline at first", async () => {
    await pump.systemctl("stop", "bluechi-agent", "motor");
    await main.systemctl("start", "--no-block", "needs-motor");
    await main.awaitUnit("bluechi-proxy@pump_motor", "activating");
    assert.equal(await main.stateOf("needs-motor"), "inactive");
    await pump.systemctl("start", "bluechi-agent");
    await main.awaitUnit("needs-motor", "active");
    assert.equal(await pump.stateOf("motor"), "active");
  });

  await ourStep(t, "controller", "the names of a node and of a unit may hold _", async () => {
    await main.systemctl("start", "needs-well");
    assert.equal(await tank.stateOf("deep_well"), "active");
    await main.systemctl("stop", "needs-well");
    await tank.awaitUnit("deep_well", "inactive");
  });
}
