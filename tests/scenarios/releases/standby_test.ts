// Two controllers, of which one is of an earlier release.
import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import type { Node } from "../../support/cluster/mod.ts";
import { invite, inviteAndJoin, startBlankFleet } from "../../support/enrolment/fleets.ts";
import { AGENT, CONTROLLER } from "../../support/fixtures.ts";
import { assertShutOut, statusesAt } from "../../support/releases/enrolment.ts";
import { ctlFrom, installToday } from "../../support/releases/programs.ts";
import { releasesSince } from "../../support/releases/since.ts";

const MIXES = { spare: "today's first controller", main: "today's standby" };

for (const release of releasesSince("0.2.0")) {
  for (const [old, other] of Object.entries(MIXES)) {
    Deno.test(`a controller of ${release.version} beside ${other}`, async (t) => {
      await using fleet = await startBlankFleet(["spare", "a"], {
        base: release.base,
        nodes: { [old]: { release }, a: { release } },
      });
      const [main, spare, a] = fleet.nodes;
      const awaitOnly = (controller: Node, ...names: string[]) =>
        fleet.waitFor(`only ${names}, online, at ${controller.name}`, async () => {
          const online = Object.fromEntries(names.map((name) => [name, "online"]));
          return isDeepStrictEqual(await statusesAt(controller), online);
        });
      await main.mustRun(`bluechi init --address ${main.ip}`);
      await Promise.all([spare, a].map((node) => inviteAndJoin(main, node)));

      await t.step("the standby is set up, and takes over nodes of both releases", async () => {
        await main.mustRun("bluechi standby spare");
        await main.systemctl("stop", CONTROLLER);
        await awaitOnly(spare, "main", "spare", "a");
        assert.equal(await ctlFrom(spare).text("run main hostname"), "main\n");
      });

      await t.step("each learns of the other's eviction", async () => {
        await a.systemctl("stop", AGENT);
        // Exit code 1 says that the first controller does not know yet.
        assert.equal((await spare.run("bluechi evict a")).code, 1);
        await main.systemctl("start", CONTROLLER);
        await awaitOnly(main, "main", "spare");

        await invite(main, "b");
        await fleet.waitFor("the standby to allow b", async () => (await statusesAt(spare)).b);
        await main.mustRun("bluechi evict b");
        assert.deepEqual(Object.keys(await statusesAt(spare)).sort(), ["main", "spare"]);
      });

      await t.step("the standby and the evictions outlast the upgrade", async () => {
        await installToday(fleet.node(old));
        await awaitOnly(main, "main", "spare");
        await invite(main, "a");
        await fleet.waitFor("the standby to allow a", async () => (await statusesAt(spare)).a);
        await main.systemctl("stop", CONTROLLER);
        await assertShutOut(spare, a);
        await fleet.waitFor("main", async () => (await statusesAt(spare)).main === "online");
      });
    });
  }
}
