// A fleet from an earlier release's `init`, `invite` and `join`, moved to this one a node at a time.
import assert from "node:assert/strict";
import type { Node } from "../../support/cluster/mod.ts";
import {
  AUTHORITY,
  invite,
  inviteAndJoin,
  keyIn,
  startBlankFleet,
  TLS,
} from "../../support/enrolment/fleets.ts";
import { AGENT } from "../../support/fixtures.ts";
import { doMainJob } from "../../support/packaging/main_job.ts";
import { assertHas } from "../../support/releases/answers.ts";
import { assertShutOut } from "../../support/releases/enrolment.ts";
import { ctlFrom, installToday } from "../../support/releases/programs.ts";
import { releasesSince } from "../../support/releases/since.ts";

const DAY_MS = 24 * 60 * 60 * 1000;

for (const release of releasesSince("0.2.0")) {
  Deno.test(`a fleet that ${release.version} has enrolled`, async (t) => {
    await using fleet = await startBlankFleet(["kept", "moved", "gone", "late"], {
      release,
      nodes: { late: { release: undefined, base: release.base } },
    });
    const [main, kept, moved, gone, late] = fleet.nodes;
    const json = async (line: string) => JSON.parse(await main.mustRun(`bluechi ${line} --json`));
    const groups = async () =>
      Object.fromEntries((await json("ctl list-nodes")).map(({ name, groups }) => [name, groups]));
    const join = (node: Node, token: string) => node.run(["bluechi", "join", token]);

    await main.mustRun(`bluechi init --address ${main.ip} --lifetime 100d`);
    const ca = await main.readFile(`${AUTHORITY}/ca.crt`);
    const tokens = Object.fromEntries(
      [...await json("invite kept late --group eu,wet"), ...await json("invite moved gone off")]
        .map(({ name, token }) => [name, token]),
    );
    await Promise.all(
      [kept, moved, gone].map((node) => node.mustRun(["bluechi", "join", tokens[node.name]])),
    );
    await gone.systemctl("stop", AGENT);
    await main.mustRun("bluechi evict gone && bluechi invite --withdraw off");

    /** Judges by OpenSSL, and by a new link that carries a job. */
    async function assertCertified(node: Node, days: number) {
      const certificate = `${TLS}/agent.crt`;
      await node.mustRun(`openssl verify -purpose sslclient -CAfile /dev/stdin ${certificate}`, {
        stdin: ca,
      });
      const end = await node.mustRun(`openssl x509 -noout -enddate -in ${certificate}`);
      assert.equal(Math.round((Date.parse(end.split("=")[1]) - Date.now()) / DAY_MS), days);
      await node.systemctl("stop", AGENT);
      await fleet.awaitOffline(node.name);
      await node.systemctl("start", AGENT);
      await fleet.awaitOnline(node.name);
      await doMainJob(fleet, `job-${days}.service`, node.name);
    }

    /** A new lifetime makes the controller ask every node to renew, as it does at half-life. */
    async function renewAll(nodes: Node[], days: number) {
      const keys = await Promise.all(nodes.map((node) => keyIn(node)));
      await main.mustRun(`bluechi init --lifetime ${days}d`);
      await Promise.all(nodes.map(async (node, at) => {
        await fleet.waitFor(`${node.name} to renew`, async () => await keyIn(node) !== keys[at]);
        await node.awaitUnit("bluechi-renew", "inactive");
        await assertCertified(node, days);
      }));
    }

    await t.step("an upgraded node works and renews under its controller", async () => {
      await installToday(moved);
      await assertCertified(moved, 100);
      await renewAll([main, kept, moved], 200);
    });

    await t.step("today's controller has its nodes, certificates and invitations", async () => {
      const lists = async () => [await json("cert list"), await json("invite --list")];
      const before = await lists();
      assert.deepEqual(before[1].map(({ name }) => name), ["late"]);
      await installToday(main);
      await fleet.awaitOnline("main", "kept", "moved");
      assertHas(await lists(), before);
    });

    await t.step("today's join takes its unused token, but no used or withdrawn one", async () => {
      for (const name of ["off", "gone"]) assert.equal((await join(late, tokens[name])).code, 1);
      await moved.systemctl("stop", AGENT);
      await fleet.awaitOffline("moved");
      assert.equal((await join(late, tokens.moved)).code, 1);
      await moved.systemctl("start", AGENT);
      await late.mustRun(["bluechi", "join", tokens.late]);
      await assertCertified(late, 200);
    });

    await t.step("nodes of both releases renew under today's controller", async () => {
      await renewAll([kept, moved], 300);
    });

    await t.step("its groups and evictions hold after today's has rewritten them", async () => {
      // Without this file, they can only come from the authority's state.
      await main.mustRun("rm /etc/bluechi/controller.conf.d/91-nodes.conf");
      await invite(main, "fresh");
      const wet = ["eu", "wet"];
      assert.deepEqual(await groups(), { main: [], kept: wet, late: wet, moved: [], fresh: [] });
      assert.equal(
        await ctlFrom(main).text("run @wet --batch 1 -- hostname"),
        "[kept] kept\n[late] late\n",
      );

      await invite(main, "gone");
      await assertShutOut(main, gone);
      const key = await keyIn(gone);
      assert.equal((await gone.run("systemctl start bluechi-renew")).code, 1);
      assert.equal(await keyIn(gone), key);
    });

    await t.step("its join takes today's token", async () => {
      await inviteAndJoin(main, gone);
      await assertCertified(gone, 300);
    });
  });
}
