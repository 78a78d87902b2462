// Two machines with one identity.
import assert from "node:assert/strict";
import { inviteAndJoin, startBlankFleet } from "../../support/enrolment/fleets.ts";
import { AGENT, CONTROLLER } from "../../support/fixtures.ts";

Deno.test("a copy of a node's disk", async (t) => {
  await using fleet = await startBlankFleet(["w2", "copy"]);
  const [main, w2, copy] = fleet.nodes;
  const both = /10\.88\.0\.2 has it, and 10\.88\.0\.3 claims it too/;
  const contested = async () =>
    JSON.parse(await main.mustRun("bluechi ctl list-nodes w2 --json"))[0].contested;
  const awaitRefusal = async () =>
    copy.awaitLog(AGENT, "already connected", { after: await copy.logCursor() });
  await main.mustRun(`bluechi init --address ${main.ip}`);
  await inviteAndJoin(main, w2);
  const stdin = await w2.mustRun("tar -cC / etc/bluechi var/lib/bluechi | base64");
  await copy.mustRun(
    "base64 -d | tar -xC / && echo ConnectionRetryCountUntilQuiet=0 >>/etc/bluechi/agent.conf.d/90-fleet.conf",
    { stdin },
  );
  await copy.systemctl("enable", "--now", AGENT);

  await t.step("shows as a contested name, with both addresses and the way out", async () => {
    assert.deepEqual(await fleet.waitFor("the contest", contested), {
      holder: w2.ip,
      rivals: [copy.ip],
    });
    for (const line of ["ctl list-nodes", "ctl describe w2", "doctor"]) {
      const { stdout, stderr } = await main.run(`bluechi ${line}`);
      for (const text of [both, /bluechi evict w2/]) {
        assert.match((stdout + stderr).replace(/\s+/g, " "), text, line);
      }
    }
    assert.match((await copy.run("bluechi doctor")).stdout, /disk is copied/);
    await using dashboard = main.spawn("exec bluechi dashboard");
    await dashboard.awaitLine("Connected to the controller");
    const metrics = await main.mustRun(
      "curl -s localhost:8420/metrics | tee /tmp/metrics; promtool check metrics </tmp/metrics",
    );
    assert.match(
      metrics,
      /^bluechi_node_contested\{node="w2",holder="10\.88\.0\.2",rivals="10\.88\.0\.3"\} 1$/m,
    );
    assert.match((await main.run("bluechi ctl problems")).stdout, /^contested +w2 /);
    await using events = main.spawn("exec curl -sN localhost:8420/events");
    await events.awaitLine(both);
  });

  await t.step("never becomes the node, whichever of the three restarts", async () => {
    const away = [
      [() => w2.systemctl("stop", AGENT), () => w2.systemctl("start", AGENT)],
      [
        () => w2.systemctl("stop", AGENT).then(() => copy.powerOff()).then(() => copy.powerOn()),
        () => w2.systemctl("start", AGENT),
      ],
      [() => w2.powerOff().then(() => main.systemctl("restart", CONTROLLER)), () => w2.powerOn()],
    ];
    for (const [leave, comeBack] of away) {
      await leave();
      await fleet.awaitOffline("w2");
      await awaitRefusal();
      await comeBack();
      await fleet.awaitOnline("w2");
      assert.equal(await main.mustRun("bluechi ctl run w2 hostname"), "w2\n");
    }
  });

  await t.step("the way out works", async () => {
    await main.mustRun("bluechi evict w2");
    await inviteAndJoin(main, w2);
    await inviteAndJoin(main, copy);
    assert.equal(await contested(), null);
    assert.equal(
      await main.mustRun("bluechi ctl run w2,copy --batch 1 hostname"),
      "[w2] w2\n[copy] copy\n",
    );
  });
});
