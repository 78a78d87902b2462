import assert from "node:assert/strict";
import * as cases from "../../support/api/dependency_cases.ts";
import { ourStep, unitFiles } from "../../support/api/mod.ts";
import { RUNTIME_DIRECTORY, ServiceManager } from "../../support/api/service_manager.ts";
import { startFleet } from "../../support/cluster/mod.ts";

const CONTROLLER = [
  "org.eclipse.bluechi",
  "/org/eclipse/bluechi",
  "org.eclipse.bluechi.Controller",
];

Deno.test("a user's services depend on those of other nodes", async (t) => {
  await using fleet = await startFleet(cases.CASE_NODES, {
    start: false,
    controllerConfig: cases.CASE_PERMISSIONS,
    files: unitFiles(cases.CASE_UNITS, "user"),
  });
  await fleet.main.systemctl("start", "bluechi-controller");
  const managers = await Promise.all(fleet.nodes.map(ServiceManager.startForUser));
  await Promise.all(managers.map((manager) => manager.systemctl("start", "bluechi-agent")));
  await fleet.awaitOnline();
  const [main, pump] = managers;

  await t.step("an agent with --user serves its user's systemd, on that user's bus", async () => {
    await fleet.mustCtl("start", "pump", "motor.service");
    assert.equal(await pump.stateOf("motor"), "active");
    const status = (bus: string) => pump.run("busctl", bus, "status", "org.eclipse.bluechi.Agent");
    assert.deepEqual([(await status("--user")).code, (await status("--system")).code], [0, 1]);
    await pump.systemctl("stop", "motor");
  });

  await cases.runDependencyCases(t, fleet, managers);

  await ourStep(t, "controller", "a controller with --user needs no privilege", async () => {
    const files = {
      "controller.conf.d/60-user.conf": "[bluechi-controller]\nControllerPort=8420",
      "agent.conf.d/60-user.conf":
        `[bluechi-agent]\nControllerAddress=unix:path=${RUNTIME_DIRECTORY}/bluechi/bluechi.sock`,
    };
    for (const [name, text] of Object.entries(files)) {
      await fleet.main.writeFile(`/etc/bluechi/${name}`, `${text}\n`);
    }
    await pump.node.writeFile(
      "/etc/bluechi/agent.conf.d/60-user.conf",
      "[bluechi-agent]\nControllerPort=8420\n",
    );
    await main.systemctl("start", "bluechi-controller");
    await Promise.all([main, pump].map((manager) => manager.systemctl("restart", "bluechi-agent")));
    await fleet.waitFor("both agents at the user's controller", async () => {
      const { stdout } = await main.run("busctl", "--user", "call", ...CONTROLLER, "ListNodes");
      return /main" "online" "" .*pump" "online" "::ffff:10.88.0.2"/.test(stdout);
    });
  });
});
