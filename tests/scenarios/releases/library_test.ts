// Programs that were written for an earlier release's client library.
import assert from "node:assert/strict";
import { scratchDirectory } from "../../../dist/build/tools.ts";
import { makeNpmTarball } from "../../../dist/package/npm.ts";
import { type Fleet, mustRun, startFleet } from "../../support/cluster/mod.ts";
import { buildRelease, RELEASES } from "../../support/cluster/releases.ts";
import { IDLE_SERVICE } from "../../support/fixtures.ts";
import { compileExamples } from "../../support/packaging/library_project.ts";
import { assertHas } from "../../support/releases/answers.ts";
import { isSince } from "../../support/releases/since.ts";

const PRINT_MEMBERS = `for (const [name, value] of Object.entries(await import("bluechi-client"))) {
  for (const member of ["", ...Object.getOwnPropertyNames(value.prototype ?? {})]) console.log(name, member);
}`;

const COMMANDS_PROGRAM = new URL("../../support/releases/library_commands.mjs", import.meta.url);

/** The examples that came with 0.2.0. `run` starts Node.js in the directory `project`. */
async function runLaterExamples(fleet: Fleet, project: string, run) {
  const pump = fleet.node("pump");
  assert.deepEqual(await run("list_nodes.mjs"), { code: 0, stdout: "pump online\n", stderr: "" });

  const units = `${project}/tree/etc/systemd/system`;
  await Deno.mkdir(units, { recursive: true });
  const deploy = async (text: string) => {
    await Deno.writeTextFile(`${units}/new.service`, text);
    return run("deploy.js", "tree", "new");
  };
  const good = `# ${project}\n${IDLE_SERVICE}`;
  const stdout = "pump: 1 changes, active\n";
  assert.deepEqual(await deploy(good), { code: 0, stdout, stderr: "" });
  const failed = await deploy("[Service]\nExecStart=false");
  assert.deepEqual([failed.code, failed.stdout.split(":")[0]], [1, "undone"]);
  assert.equal(await pump.readFile("/etc/systemd/system/new.service"), good);
  assert.equal(await pump.unitProperty("new", "ActiveState"), "active");
}

for (const release of RELEASES) {
  Deno.test(`the examples of ${release.version}, against today's daemons,`, async (t) => {
    const { library, examples } = await buildRelease(release);
    using scratch = await scratchDirectory();
    const libraries = {
      "its own": library,
      "today's": `${scratch.path}/${await makeNpmTarball(scratch.path)}`,
    };
    await using fleet = await startFleet(["pump"], {
      files: { "/etc/systemd/system/web.service": IDLE_SERVICE },
    });
    await fleet.node("pump").systemctl("start", "web.service");
    const [members, results] = [[], []];

    for (const [whose, tarball] of Object.entries(libraries)) {
      await t.step(`compile and run with ${whose} library`, async () => {
        using project = await compileExamples(tarball, examples);
        const options = { cwd: project.path };
        const run = (...args) => fleet.main.spawnHostProgram(["node", ...args], options).wait();
        assert.deepEqual(await run("list_nodes.js"), {
          code: 0,
          stdout: "pump online\n",
          stderr: "",
        });
        const restart = await run("rolling_restart.js", "web.service");
        assert.deepEqual(restart, { code: 0, stdout: "pump: done\n", stderr: "" });
        const listing = await mustRun(
          ["node", "--input-type=module", "-e", PRINT_MEMBERS],
          options,
        );
        members.push(listing.split("\n"));
        if (!isSince(release, "0.2.0")) return;

        await runLaterExamples(fleet, project.path, run);
        await Deno.copyFile(COMMANDS_PROGRAM, `${project.path}/commands.mjs`);
        const { code, stdout, stderr } = await run("commands.mjs");
        assert.equal(code, 0, stderr);
        results.push(JSON.parse(stdout.replace(/(?<=bluechi-run-)\w+/g, "ID")));
        assert.equal(await fleet.node("pump").mustRun("cat /etc/note && rm /etc/note"), "one\n");
      });
    }

    await t.step("find every export and method still there", () => {
      const [before, after] = members;
      assert.ok(before.includes("Client listNodes"));
      assert.deepEqual(before.filter((member) => !after.includes(member)), []);
    });

    if (!isSince(release, "0.2.0")) return;
    await t.step("get the same from run and deploy with either library", () => {
      const [before, after] = results;
      assertHas(before, {
        collected: { exitCode: 7, stdout: "in\n", stderr: "pump\n" },
        streamed: { stdout: "ab", stderr: "" },
        planned: { id: "undefined", changes: [{ path: "/etc/note" }] },
        deployed: { id: "number", restarted: ["web.service"] },
        repeated: { id: "undefined", changes: [] },
        failed: { classes: ["NodeFailureError"], state: "undone" },
      });
      assertHas(after, before);
    });
  });
}
