import assert from "node:assert/strict";
import type { Fleet } from "../cluster/mod.ts";
import { IDLE_SERVICE } from "../fixtures.ts";

/** Does on main and the other nodes what `bluechi install` says to do next. */
export async function configureAndStart(fleet: Fleet): Promise<void> {
  const [main, ...others] = fleet.nodes;
  const names = others.map(({ name }) => name);
  await main.writeFile(
    "/etc/bluechi/controller.conf",
    `[bluechi-controller]\nAllowedNodeNames=${names}\n`,
  );
  await main.systemctl("enable", "--now", "bluechi-controller");
  for (const node of others) {
    await node.writeFile("/etc/bluechi/agent.conf", "[bluechi-agent]\nControllerHost=main\n");
    await node.systemctl("enable", "--now", "bluechi-agent");
  }
  await fleet.awaitOnline(...names);
}

/** Starts a new service on a node from main. @returns Its process id, from the node's systemd. */
export async function doMainJob(fleet: Fleet, unit: string, name = "pump"): Promise<string> {
  const node = fleet.node(name);
  await node.writeFile(`/etc/systemd/system/${unit}`, IDLE_SERVICE);
  await fleet.main.mustRun(["bluechi", "ctl", "start", name, unit]);
  assert.equal(await node.unitProperty(unit, "ActiveState"), "active");
  return await node.unitProperty(unit, "MainPID");
}
