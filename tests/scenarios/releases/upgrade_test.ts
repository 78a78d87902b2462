// `ctl upgrade` from an earlier release to today's binary, and the way back.
import assert from "node:assert/strict";
import { VERSION } from "../../../shared/text/version.ts";
import { BINARY, run, startFleet } from "../../support/cluster/mod.ts";
import { shop, shopVersion, writeTree } from "../../support/deploy/shop.ts";
import { assertHas } from "../../support/releases/answers.ts";
import { assertRuns, copyProgram, ctlFrom } from "../../support/releases/programs.ts";
import { releasesSince } from "../../support/releases/since.ts";

const isCompiled = (await run(["head", "-c", "2", BINARY])).stdout !== "#!";

/** The installation, with the runtime told by its size: a hash of that takes too long. */
const LIST_FILES =
  `find /usr/bin /usr/lib/bluechi /usr/lib/systemd /usr/libexec /usr/share/bluechi* \\
  /usr/share/dbus-1 -path '*bluechi*' ! -type d -printf '%p %m %s %l\\n' \\
  -type f -size -10M -exec sha256sum {} + | sort`;

for (const release of releasesSince("0.2.0")) {
  // One driver has the controller's machine, which loses its controller half-way.
  for (const [whose, name] of [["its own", "main"], ["today's", "a"]]) {
    const title = `an upgrade from ${release.version}, driven by ${whose} ctl,`;
    Deno.test(title, { ignore: isCompiled }, async (t) => {
      await using fleet = await startFleet([name], { release });
      const [main, node] = [fleet.main, fleet.node(name)];
      const today = await copyProgram(main);
      const ctl = ctlFrom(main, whose === "today's" ? today : await copyProgram(main, release));
      const deploy = async (version: string) => {
        await writeTree(main, "/tmp/shop", shop(version));
        await ctl.text(`deploy ${name} /tmp/shop --restart shop --settle 0`);
        await fleet.waitFor(`shop ${version}`, async () => await shopVersion(node) === version);
      };
      await deploy("1");
      const files = await node.mustRun(LIST_FILES);
      const shopPid = await node.unitProperty("shop", "MainPID");

      await t.step("has the daemons run today's build, and leaves services alone", async () => {
        assertHas(await ctl.json(`upgrade ${name} ${today} --settle 0`), [
          { node: name, ok: true, result: "done", id: 2, from: release.version, version: VERSION },
        ]);
        await assertRuns(node, VERSION);
        assert.equal(await node.unitProperty("shop", "MainPID"), shopPid);
        assert.equal(await ctl.text(`upgrade ${name} ${today}`), `Up to date with ${VERSION}\n`);
      });

      await t.step("is rolled back to the release, file for file", async () => {
        assertHas(await ctl.json(`rollback ${name} --settle 0`), [{ undoes: 2, result: "done" }]);
        await assertRuns(node, release.version);
        assert.equal(await node.mustRun(LIST_FILES), files);
      });

      await t.step("which then takes a deployment, and reads today's record", async () => {
        await deploy("2");
        assertHas(await ctl.json(`history ${name}`), [
          { id: 1, kind: "deploy", result: "done" },
          { id: 2, kind: "upgrade", result: "rolled-back" },
          { id: 3, kind: "rollback", result: "done" },
          { id: 4, kind: "deploy", result: "done" },
        ]);
      });
    });
  }
}
