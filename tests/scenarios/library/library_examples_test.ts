// The examples of docs/examples/ on real nodes, from a project that has only the npm tarball.
import assert from "node:assert/strict";
import { scratchDirectory } from "../../../dist/build/tools.ts";
import { makeNpmTarball } from "../../../dist/package/npm.ts";
import { CHECKOUT, startFleet } from "../../support/cluster/mod.ts";
import { compileExamples } from "../../support/packaging/library_project.ts";
import { allowSsh } from "../../support/ssh.ts";

const IDLE = "[Service]\nExecStart=sleep infinity";
const NODES = "pump online\nvalve online\n";

Deno.test("the library's examples", async (t) => {
  using scratch = await scratchDirectory();
  const tarball = `${scratch.path}/${await makeNpmTarball(scratch.path)}`;
  using project = await compileExamples(tarball, `${CHECKOUT}/docs/examples`);
  const cwd = project.path;
  await using fleet = await startFleet(["pump", "valve"]);
  const [pump, valve] = [fleet.node("pump"), fleet.node("valve")];
  const spawn = (command, options) => fleet.main.spawnHostProgram(command, { cwd, ...options });
  const run = (...command) => spawn(command).wait();

  await t.step("list the nodes from Node.js, Deno and Python", async () => {
    const socket = fleet.main.busSocket;
    const grants = ["env", "sys", "net", `read=${socket}`, `write=${socket}`];
    const programs = [
      ["node", "list_nodes.mjs"],
      ["node", "list_nodes.js"],
      [Deno.execPath(), "run", ...grants.map((it) => `--allow-${it}`), "list_nodes.ts"],
      [Deno.execPath(), "run", "--allow-all", `${CHECKOUT}/docs/examples/list_nodes.ts`],
    ];
    for (const program of programs) {
      const { code, stdout, stderr } = await run(...program);
      assert.deepEqual([code, stdout], [0, NODES], `${program}: ${stderr}`);
    }
    await fleet.main.copyIn(`${CHECKOUT}/docs/examples/list_nodes.py`, "/tmp/list_nodes.py");
    assert.equal(await fleet.main.mustRun("python3 /tmp/list_nodes.py"), NODES);
  });

  await t.step("BLUECHI_HOST takes Node.js and Deno through ssh", async () => {
    await allowSsh(pump, [fleet.main]);
    // The programs see this machine's files, and it need not have ssh. So they get the node's.
    const enter = `#!/bin/sh\nexec nsenter --all --target=${pump.initPid} /usr/bin/ssh "$@"\n`;
    await Deno.writeTextFile(`${scratch.path}/ssh`, enter, { mode: 0o755 });
    const env = { BLUECHI_HOST: "main", PATH: `${scratch.path}:${Deno.env.get("PATH")}` };
    for (
      const program of [["node", "list_nodes.js"], [Deno.execPath(), "run", "-A", "list_nodes.ts"]]
    ) {
      const outcome = await pump.spawnHostProgram(program, { cwd, env }).wait();
      assert.deepEqual(outcome, { code: 0, stdout: NODES, stderr: "" });
    }
  });

  await t.step("a rolling restart goes node by node, and stops at a failure", async () => {
    for (const node of [pump, valve]) {
      await node.addUnit("web.service", `${IDLE}\nExecStartPre=test ! -e /tmp/broken`);
      await node.systemctl("start", "web.service");
    }
    const runs = () =>
      Promise.all([pump, valve].map((it) => it.unitProperty("web.service", "InvocationID")));
    const before = await runs();
    const restart = () => run("node", "rolling_restart.js", "web.service");
    assert.deepEqual(await restart(), { code: 0, stdout: "pump: done\nvalve: done\n", stderr: "" });
    const after = await runs();
    assert.ok(after.every((id, at) => id !== before[at]));

    await pump.writeFile("/tmp/broken", "");
    assert.deepEqual(await restart(), { code: 1, stdout: "pump: failed\n", stderr: "" });
    assert.equal((await runs())[1], after[1]);
  });

  await t.step("a deployment goes node by node, and stops where it is undone", async () => {
    const deploy = async (program) => {
      const units = `${scratch.path}/tree/etc/systemd/system`;
      await Deno.mkdir(units, { recursive: true });
      await Deno.writeTextFile(`${units}/new.service`, `[Service]\nExecStart=${program}\n`);
      return await run("node", "deploy.js", `${scratch.path}/tree`, "new");
    };
    const stdout = "pump: 1 changes, active\nvalve: 1 changes, active\n";
    assert.deepEqual(await deploy("sleep infinity"), { code: 0, stdout, stderr: "" });
    const grants = ["env", "sys", "net", `read=${fleet.main.busSocket}`, "write"];
    const flags = grants.map((it) => `--allow-${it}`);
    assert.match(
      (await run(Deno.execPath(), "run", ...flags, "deploy.ts", `${scratch.path}/tree`, "new"))
        .stderr,
      /Cannot read .*tree: Deno's --allow-read does not cover it/,
    );
    const failed = await deploy("false");
    assert.equal(failed.code, 1);
    assert.match(failed.stdout, /^undone: new\.service did not stay active.*status=1\/FAILURE/s);
  });

  await t.step(
    "the state manager switches states, and catches up a node that was away",
    async () => {
      await pump.addUnits({ "fill.service": IDLE, "drain.service": IDLE });
      await valve.addUnit("irrigate.service", IDLE);
      const states = async () => [
        await pump.unitProperty("fill.service", "ActiveState"),
        await pump.unitProperty("drain.service", "ActiveState"),
        await valve.unitProperty("irrigate.service", "ActiveState"),
      ];
      await using manager = spawn(["node", "state_manager.js"], { stdin: "open" });
      await manager.write("day\n");
      for (const name of ["pump", "valve"]) await manager.awaitLine(`${name} day: done`);
      assert.deepEqual(await states(), ["active", "inactive", "active"]);

      await valve.systemctl("stop", "bluechi-agent");
      await fleet.awaitOffline("valve");
      await manager.write("night\n");
      await manager.awaitLine("valve night: Node 'valve' is offline");
      await valve.systemctl("start", "bluechi-agent");
      for (const name of ["pump", "valve"]) await manager.awaitLine(`${name} night: done`);
      assert.deepEqual(await states(), ["inactive", "active", "inactive"]);
    },
  );
});
