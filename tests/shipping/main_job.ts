import assert from "node:assert/strict";
import type { Fleet } from "../cluster/mod.ts";

export const IDLE_SERVICE = "[Service]\nExecStart=sleep infinity";

/** Does on main and pump what `bluechi install` says to do next. */
export async function configureAndStart(fleet: Fleet): Promise<void> {
  const [main, pump] = [fleet.main, fleet.node("pump")];
  await main.writeFile(
    "/etc/bluechi/controller.conf",
    "[bluechi-controller]\nAllowedNodeNames=pump\n",
  );
  await pump.writeFile("/etc/bluechi/agent.conf", "[bluechi-agent]\nControllerHost=main\n");
  await main.systemctl("enable", "--now", "bluechi-controller");
  await pump.systemctl("enable", "--now", "bluechi-agent");
  await fleet.awaitOnline("pump");
}

/** Starts a new service on pump from main. @returns Its process id, from pump's own systemd. */
export async function doMainJob(fleet: Fleet, unit: string): Promise<string> {
  const pump = fleet.node("pump");
  await pump.writeFile(`/etc/systemd/system/${unit}`, IDLE_SERVICE);
  await fleet.main.mustRun(["bluechi", "ctl", "start", "pump", unit]);
  assert.equal(await pump.unitProperty(unit, "ActiveState"), "active");
  return await pump.unitProperty(unit, "MainPID");
}
