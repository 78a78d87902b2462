// The procedure of docs/guides/migrating.md.
import assert from "node:assert/strict";
import { dependent, UNNEEDED } from "../../support/api/dependency_cases.ts";
import { startSampleFleet, unitFiles } from "../../support/api/mod.ts";
import { BINARY, hasReference, type Node } from "../../support/cluster/mod.ts";
import { signalDaemon } from "../../support/fixtures.ts";

Deno.test("a running fleet leaves BlueChi 1.2.2", { ignore: !hasReference }, async (t) => {
  await using fleet = await startSampleFleet(["web", "db"], {
    ...{ controller: "reference", agent: "reference", ctl: "reference" },
    controllerConfig: "[node web]\nAllowDependenciesOn=db",
    files: unitFiles({
      "site.service": dependent("Requires", "db_store"),
      "store.service": UNNEEDED,
    }),
  });
  const [main, web, db] = fleet.nodes;
  await web.systemctl("start", "site");
  const runs = () =>
    Promise.all([
      web.unitProperty("site", "InvocationID"),
      db.unitProperty("store", "InvocationID"),
    ]);
  const before = await runs();

  const migrate = async (node: Node, daemon: "controller" | "agent") => {
    await node.copyIn(BINARY, "/root/bluechi");
    assert.match(
      await node.mustRun("/root/bluechi install"),
      /systemctl kill --signal=KILL bluechi-/,
    );
    await signalDaemon(node, `bluechi-${daemon}`, "KILL");
    await node.awaitLog(
      `bluechi-${daemon}`,
      new RegExp(`^Starting bluechi-${daemon} (?!1\\.2\\.2)`),
    );
    await fleet.waitFor("the dependency to be held again", async () => {
      const { stdout } = await main.run("bluechi ctl list-dependencies --json");
      return JSON.parse(stdout)[0]?.holderOnline;
    });
    await fleet.awaitOnline();
    assert.deepEqual(await runs(), before);
    assert.equal(await db.unitProperty("store", "ActiveState"), "active");
    assert.equal(await web.unitProperty("site", "ActiveState"), "active");
  };

  await t.step(
    "the controller goes first, and no service notices",
    () => migrate(main, "controller"),
  );
  await t.step("then the node that holds a dependency", () => migrate(web, "agent"));
  await t.step("then the target's node", () => migrate(db, "agent"));

  await t.step("the dependency is alive afterwards", async () => {
    await db.systemctl("stop", "store");
    await web.awaitUnit("site", "inactive");
  });
});
