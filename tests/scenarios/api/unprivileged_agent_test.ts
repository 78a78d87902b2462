import assert from "node:assert/strict";
import { assertFails, Client, startSampleFleet } from "../../support/api/mod.ts";

const POLICY = `<busconfig><policy user="daemon">
  <allow own="org.eclipse.bluechi.Agent"/>
</policy></busconfig>`;

Deno.test("an agent that is not root reaches systemd through the system bus", async (t) => {
  await using fleet = await startSampleFleet(["main"], { nodes: { main: { start: false } } });
  const { main } = fleet;
  await main.writeFile("/etc/dbus-1/system.d/unprivileged-agent.conf", POLICY);
  await main.systemctl("reload", "dbus");
  await main.addUnit("bluechi-agent.service.d/user.conf", "[Service]\nUser=daemon");
  await main.systemctl("start", "bluechi-controller", "bluechi-agent");
  await fleet.awaitOnline("main");
  using client = await Client.connect(main);

  await t.step("it lists units and reports their changes", async () => {
    const pid = await main.unitProperty("bluechi-agent", "MainPID");
    assert.equal(await main.mustRun(`ps -o user= ${pid}`), "daemon\n");
    using heard = client.record(/^UnitStateChanged/);
    await (await client.createMonitor()).Subscribe("main", "idle.service");
    await client.catchUp("main");
    await main.systemctl("start", "idle.service");
    await heard.expect("UnitStateChanged main idle.service active running real");
    assert.ok((await client.node("main").ListUnits()).some(([name]) => name === "idle.service"));
  });

  await t.step("what systemd denies that user stays denied", async () => {
    const hasPolkit = (await main.run("command -v pkaction")).code === 0;
    const stop = client.node("main").StopUnit("idle.service", "replace");
    await assertFails(stop, hasPolkit ? "InteractiveAuthorizationRequired" : "AccessDenied");
    assert.equal(await main.unitProperty("idle.service", "ActiveState"), "active");
  });
});
