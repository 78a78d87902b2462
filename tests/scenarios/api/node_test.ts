import assert from "node:assert/strict";
import {
  assertFails,
  Client,
  IDLE,
  ourStep,
  startSampleFleet,
  unitFiles,
} from "../../support/api/mod.ts";

const UNIT = "org.freedesktop.systemd1.Unit";
const SERVICE = "org.freedesktop.systemd1.Service";
const NO_SUCH_UNIT = "org.freedesktop.systemd1.NoSuchUnit";
const UNITS = "/etc/systemd/system";

const GENERATOR = `#!/bin/sh
printf '[Service]\\nExecStart=sleep infinity\\n' >"$1/generated.service"
`;

Deno.test("a node's methods act on its systemd", async (t) => {
  await using fleet = await startSampleFleet(["pump"], {
    files: unitFiles({ "wanted.service": `${IDLE}\n[Install]\nWantedBy=multi-user.target` }),
  });
  const pump = fleet.node("pump");
  using client = await Client.connect(fleet.main);
  const node = client.node("pump");
  await pump.systemctl("start", "idle.service");

  await t.step("ListUnits gives systemd's rows", async () => {
    const path = "/org/freedesktop/systemd1/unit/idle_2eservice";
    assert.deepEqual(
      (await node.ListUnits()).find(([name]) => name === "idle.service"),
      ["idle.service", "idle.service", "loaded", "active", "running", "", path, 0, "", "/"],
    );
  });

  await t.step("properties are read one by one, by interface, or all", async () => {
    const pid = Number(await pump.unitProperty("idle.service", "MainPID"));
    const mainPid = await node.GetUnitProperty("idle.service", SERVICE, "MainPID");
    assert.deepEqual(mainPid, { signature: "u", value: pid });
    const unit = await node.GetUnitProperties("idle.service", UNIT);
    assert.deepEqual([unit.get("SubState")?.value, unit.has("MainPID")], ["running", false]);
    const all = await node.GetUnitProperties("idle.service", "");
    assert.deepEqual([all.get("SubState")?.value, all.get("MainPID")], ["running", mainPid]);
    assert.deepEqual(all.get("MemoryMax"), { signature: "t", value: 2n ** 64n - 1n });
    await assertFails(node.GetUnitProperty("idle.service", UNIT, "Colour"), "UnknownProperty");
  });

  await t.step("SetUnitProperties keeps all 64 bits", async () => {
    const limit = { signature: "t", value: 2n ** 53n + 1n };
    await node.SetUnitProperties("idle.service", true, [["MemoryMax", limit]]);
    assert.equal(await pump.unitProperty("idle.service", "MemoryMax"), "9007199254740993");
    assert.match(await pump.unitProperty("idle.service", "DropInPaths"), /\/run\/systemd/);
  });

  await t.step("FreezeUnit and ThawUnit", async () => {
    await node.FreezeUnit("idle.service");
    assert.equal(await pump.unitProperty("idle.service", "FreezerState"), "frozen");
    await node.ThawUnit("idle.service");
    assert.equal(await pump.unitProperty("idle.service", "FreezerState"), "running");
  });

  await t.step("KillUnit, then ResetFailedUnit and ResetFailed", async () => {
    await node.KillUnit("idle.service", "main", 9);
    await pump.awaitUnit("idle.service", "failed");
    assert.equal(await client.runJob("pump", "StartUnit", "broken.service"), "failed");
    await node.ResetFailedUnit("idle.service");
    const states = () => pump.run("systemctl is-failed idle broken").then((it) => it.stdout);
    assert.equal(await states(), "inactive\nfailed\n");
    await node.ResetFailed();
    assert.equal(await states(), "inactive\ninactive\n");
  });

  await t.step("unit files are enabled and disabled", async () => {
    const link = `${UNITS}/multi-user.target.wants/wanted.service`;
    assert.deepEqual(
      await node.EnableUnitFiles(["wanted.service"], false, false),
      [true, [["symlink", link, `${UNITS}/wanted.service`]]],
    );
    assert.equal(await node.GetUnitFileState("wanted.service"), "enabled");
    assert.deepEqual(await node.DisableUnitFiles(["wanted.service"], false), [[
      "unlink",
      link,
      "",
    ]]);
    const files = new Map(await node.ListUnitFiles());
    assert.equal(files.get(`${UNITS}/wanted.service`), "disabled");
  });

  await t.step("the default target is read and set", async () => {
    assert.equal(await node.GetDefaultTarget(), await pump.systemctl("get-default"));
    const [[type, link]] = await node.SetDefaultTarget("rescue.target", true);
    assert.deepEqual([type, link], ["symlink", `${UNITS}/default.target`]);
    assert.equal(await pump.systemctl("get-default"), "rescue.target");
  });

  await t.step("a transient unit starts under systemd's own job, with no signals", async () => {
    using heard = client.record(/^Job/);
    const command = { signature: "a(sasb)", value: [["/bin/sleep", ["sleep", "infinity"], false]] };
    const wants = { signature: "as", value: ["helper.service"] };
    const job = await node.StartTransientUnit(
      "brief.service",
      "fail",
      [["ExecStart", command], ["Wants", wants]],
      [["helper.service", [["ExecStart", command]]]],
    );
    assert.match(job, /^\/org\/freedesktop\/systemd1\/job\/\d+$/);
    for (const unit of ["brief.service", "helper.service"]) await pump.awaitUnit(unit, "active");
    await client.catchUp("pump");
    assert.deepEqual(heard.lines, []);
  });

  await t.step("after Reload, a generator's unit works like any other", async () => {
    await pump.writeFile("/etc/systemd/system-generators/plant", GENERATOR, 0o755);
    await node.Reload();
    assert.equal(await node.GetUnitFileState("generated.service"), "generated");
    using heard = client.record(/^UnitStateChanged/);
    await (await client.createMonitor()).Subscribe("pump", "generated.service");
    assert.equal(await client.runJob("pump", "StartUnit", "generated.service"), "done");
    await heard.through("UnitStateChanged pump generated.service active running real");
  });

  await t.step("systemd's errors come back unchanged, and names get no suffix", async () => {
    const missing = "Unit missing.service not found.";
    await assertFails(node.StartUnit("missing.service", "replace"), NO_SUCH_UNIT, missing);
    const notLoaded = "Unit missing.service not loaded.";
    await assertFails(node.KillUnit("missing.service", "all", 15), NO_SUCH_UNIT, notLoaded);
    await assertFails(node.StartUnit("idle", "replace"), "InvalidArgs", /idle is not valid/);
    await assertFails(node.GetUnitFileState("missing.service"), "FileNotFound");
  });

  await t.step("SetLogLevel sets the agent's level", async () => {
    using local = await Client.connect(pump);
    await node.SetLogLevel("WARN");
    assert.equal(await local.agent.get("LogLevel"), "WARN");
    assert.equal(await client.controller.get("LogLevel"), "INFO");
  });

  await ourStep(t, "controller", "SetLogLevel refuses an invalid level", async () => {
    await assertFails(node.SetLogLevel("LOUD"), "InvalidArgs", "Invalid input for log level");
  });
});
