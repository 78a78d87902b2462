import assert from "node:assert/strict";
import * as cases from "../../support/api/dependency_cases.ts";
import { startSampleFleet, unitFiles } from "../../support/api/mod.ts";
import { ServiceManager } from "../../support/api/service_manager.ts";

Deno.test("system services depend on those of other nodes", async (t) => {
  await using fleet = await startSampleFleet(cases.CASE_NODES, {
    controllerConfig: cases.CASE_PERMISSIONS,
    files: unitFiles(cases.CASE_UNITS),
  });
  await cases.runDependencyCases(t, fleet, fleet.nodes.map((it) => new ServiceManager(it)));

  await t.step("each step has left its line in the logs", async () => {
    const logs = await Promise.all([fleet.main.journal(), fleet.node("pump").journal()]);
    const proxy = "bluechi-proxy@pump_motor.service";
    const missing = [
      "Node 'main' registered new proxy for unit 'motor.service' on node 'pump'",
      "Node 'main' unregistered proxy for unit 'motor.service' on node 'pump'",
      "Starting dependency motor.service on node pump",
      "Stopping dependency motor.service on node pump",
      "Starting dependency bluechi-dep@motor.service",
      "Stopping dependency bluechi-dep@motor.service",
      `CreateProxy request from ${proxy}`,
      `RemoveProxy request from ${proxy}`,
      `Replying to ${proxy} successfully`,
      "Replying to bluechi-proxy@pump_seized.service with failure",
      `Proxy for ${proxy} stopping due to target stopped`,
    ].filter((line) => !logs.some((log) => log.includes(line)));
    assert.deepEqual(missing, []);
  });
});
