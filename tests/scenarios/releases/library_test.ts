// Programs that were written for an earlier release's client library.
import assert from "node:assert/strict";
import { scratchDirectory } from "../../../dist/build/tools.ts";
import { makeNpmTarball } from "../../../dist/package/npm.ts";
import { mustRun, startFleet } from "../../support/cluster/mod.ts";
import { buildRelease, RELEASES } from "../../support/cluster/releases.ts";
import { IDLE_SERVICE } from "../../support/fixtures.ts";
import { compileExamples } from "../../support/packaging/library_project.ts";

const PRINT_MEMBERS = `for (const [name, value] of Object.entries(await import("bluechi-client"))) {
  for (const member of ["", ...Object.getOwnPropertyNames(value.prototype ?? {})]) console.log(name, member);
}`;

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
    const members = [];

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
      });
    }

    await t.step("find every export and method still there", () => {
      const [before, after] = members;
      assert.ok(before.includes("Client listNodes"));
      assert.deepEqual(before.filter((member) => !after.includes(member)), []);
    });
  });
}
