// The commands that the main job does not use. With BlueChi 1.2.2 as `ctl`, this shows that a client
// built on sd-bus gets what it expects.
import assert from "node:assert/strict";
import { IDLE, startSampleFleet, unitFiles } from "../../support/api/mod.ts";

Deno.test("bluechictl and bluechi-is-online reach the whole API", async (t) => {
  await using fleet = await startSampleFleet(["main"], {
    files: unitFiles({ "wanted.service": `${IDLE}\n[Install]\nWantedBy=multi-user.target` }),
  });
  const { main } = fleet;
  const ctl = (line: string) => fleet.mustCtl(...line.split(" "));
  // The reference buffers its output to a pipe.
  const stream = (line: string) => main.spawn(["stdbuf", "-oL", "bluechictl", ...line.split(" ")]);

  await t.step("unit files and the default target", async () => {
    await ctl("enable main wanted.service");
    assert.equal(await ctl("is-enabled main wanted.service"), "enabled\n");
    await ctl("disable main wanted.service");
    assert.match(await ctl("list-unit-files --filter=*wanted*"), /wanted.service *\| disabled/);
    await ctl("set-default main rescue.target");
    assert.equal(await ctl("get-default main"), "rescue.target\n");
  });

  await t.step("a unit is frozen, killed and reset under a monitor", async () => {
    await main.systemctl("start", "idle.service");
    await using monitor = stream("monitor main idle.service");
    await monitor.awaitLine("Active: active (running)");
    await ctl("freeze main idle.service");
    assert.match(await ctl("status main idle.service"), /\| frozen/);
    await ctl("thaw main idle.service");
    await ctl("kill main idle.service --signal=9");
    await monitor.awaitLine("Active: failed (failed)");
    await ctl("reset-failed");
    await monitor.awaitLine("Unit removed (reason: real)");
  });

  await t.step("metrics and log levels", async () => {
    await ctl("metrics enable");
    await using metrics = stream("metrics listen");
    await fleet.waitFor("a job's metrics", async () => {
      await ctl("start main idle.service");
      return /Agent systemd StartUnit.*Unit net start time/s.test(metrics.stdout);
    });
    await ctl("set-loglevel main DEBUG");
    await main.awaitLog("bluechi-agent", "Log level changed to DEBUG");
  });

  await t.step("is-online sees the system go down and come up", async () => {
    await main.systemctl("stop", "bluechi-agent");
    await fleet.awaitOffline("main");
    assert.equal((await main.run("bluechi-is-online system")).code, 1);
    await main.systemctl("start", "bluechi-agent");
    await main.mustRun("bluechi-is-online system --wait=30000");
  });
});
