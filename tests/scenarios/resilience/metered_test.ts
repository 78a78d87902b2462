// A metered link beside a usual one, as the kernel sees them.
import assert from "node:assert/strict";
import { ctlOf } from "../../support/cli/ctl.ts";
import { RELEASES } from "../../support/cluster/releases.ts";
import { startFleet } from "../../support/cluster/mod.ts";
import { scrape, startDashboard } from "../../support/dashboard/running.ts";
import { invite, inviteAndJoin, startBlankFleet } from "../../support/enrolment/fleets.ts";
import { AGENT, CONTROLLER } from "../../support/fixtures.ts";

const DROP_IN = "/etc/bluechi/agent.conf.d/99-test.conf";

/** What `ss` says of a machine's link to another. */
async function socketOf(node, peer) {
  const text = await node.mustRun(`ss -Htnoi state established dst ${peer.ip}`);
  const number = (name) => Number(new RegExp(` ${name}:(\\d+)`).exec(text)?.[1]);
  return {
    keepsAlive: text.includes("keepalive"),
    messages: number("data_segs_out") + number("data_segs_in"),
    sent: number("bytes_sent") + 52 * number("segs_out"),
    /** In milliseconds. */
    silence: Math.min(number("lastsnd"), number("lastrcv")),
  };
}

Deno.test("a metered link", async (t) => {
  await using fleet = await startBlankFleet(["usual", "metered"]);
  const [main, usual, metered] = fleet.nodes;
  const ctl = ctlOf(fleet);
  const configure = async (lines) => {
    await metered.writeFile(DROP_IN, `[bluechi-agent]\n${lines}\n`);
    await metered.systemctl("reload", AGENT);
  };
  const awaitKeepAlive = (isOn) =>
    fleet.waitFor(
      `keepalive to be ${isOn}`,
      async () =>
        (await socketOf(main, metered)).keepsAlive === isOn &&
        (await socketOf(metered, main)).keepsAlive === isOn,
    );
  /** Longer than the usual link may be silent. */
  const awaitSilence = (meanwhile = async () => {}) =>
    fleet.waitFor("seven seconds of silence", async () => {
      await meanwhile();
      return (await socketOf(main, metered)).silence > 7000;
    });
  const losses = async () =>
    (await main.journal(CONTROLLER)).match(/'metered' disconnected/g)?.length ?? 0;
  await main.mustRun("bluechi init");
  await inviteAndJoin(main, usual);
  await metered.mustRun(["bluechi", "join", "--metered", await invite(main, "metered")]);

  await t.step(
    "is silent at both ends, after a renewal and reloads, and while it is scraped",
    async () => {
      await metered.systemctl("start", "bluechi-renew");
      await main.writeFile(
        "/etc/bluechi/controller.conf.d/99-test.conf",
        "[bluechi-controller]\nTCPKeepAliveCount=5\nHeartbeatInterval=1000\n",
      );
      await main.systemctl("reload", CONTROLLER);
      await using _ = await startDashboard(main);
      await awaitKeepAlive(false);
      const before = await socketOf(main, usual);
      await awaitSilence(() => scrape(main));
      assert.match(await scrape(main), /^bluechi_node_load1\{node="metered"/m);
      assert.ok((await socketOf(main, usual)).messages > before.messages + 6);
      assert.equal(await losses(), 0);

      await metered.mustRun("systemd-run --unit=broken --wait false || :");
      await fleet.waitFor(
        "the failure",
        async () => /^bluechi_problem\{.*broken.* 1$/m.test(await scrape(main)),
      );
    },
  );

  await t.step("shows its bytes in describe", async () => {
    const { sent: least } = await socketOf(main, metered);
    const [{ traffic }] = await ctl.json("describe metered");
    const { sent: most } = await socketOf(main, metered);
    assert.ok(
      traffic.bytesToNode >= least && traffic.bytesToNode <= most,
      JSON.stringify([least, traffic, most]),
    );
    assert.equal(traffic.meteredInterval, 90);
    await ctl.expect("describe metered", {
      stdout:
        /Traffic:? +\S+K to the node and \S+K from it.*\n +metered, with a heartbeat every 1min 30s\n/,
    });
    assert.equal((await ctl.json("describe usual"))[0].traffic.meteredInterval, null);
  });

  await t.step("does not delay the loss of another node", async () => {
    for (const node of [usual, metered]) await node.cable("down");
    await fleet.awaitOffline("usual");
    assert.equal((await fleet.statuses()).metered, "online");
    for (const node of [usual, metered]) await node.cable("up");
    await fleet.awaitOnline();
  });

  await t.step("becomes a usual one by a reload, and stays up", async () => {
    await configure("Metered=no");
    await awaitKeepAlive(true);
    assert.equal((await ctl.json("describe metered"))[0].traffic.meteredInterval, null);
    assert.equal(await losses(), 0);
  });

  await t.step("is given up by both ends after three intervals", async () => {
    await configure("MeteredHeartbeatInterval=2500");
    await awaitKeepAlive(false);
    await metered.cable("down");
    await main.awaitLog(CONTROLLER, "from node 'metered' since '7500'ms");
    await metered.awaitLog(AGENT, "from controller since '7500'ms");
    await metered.cable("up");
    await fleet.awaitOnline();
    await awaitKeepAlive(false);
  });
});

Deno.test("an older controller keeps a metered node", async () => {
  const release = RELEASES.at(-1);
  await using fleet = await startFleet(["a"], {
    ...{ controller: "ours", agent: "ours", ctl: "ours", base: release.base },
    agentConfig: "Metered=yes",
    nodes: { main: { release } },
  });
  const [main, a] = fleet.nodes;
  await a.awaitLog(AGENT, "Metered=yes has no effect on heartbeats");
  const { messages } = await socketOf(a, main);
  await fleet.waitFor(
    "the usual heartbeats",
    async () => (await socketOf(a, main)).messages >= messages + 4,
  );
  assert.doesNotMatch(await main.journal(CONTROLLER), /disconnected/);
});
