// All tools take times, and suggest what a near miss may have meant, in the same way.
import assert from "node:assert/strict";
import { assertOutcome, startCtlFleet } from "../../support/cli/ctl.ts";

const NEAR_MISSES = {
  "ctl status --jsno": "--json",
  "ctl list-units --type servce": "service",
  "ctl logs w1 ok --priority warnig": "warning",
  "ctl kill w1 ok --signal SIGHPU": "HUP",
  "ctl kill w1 ok --kill-whom mian": "main",
  "ctl set-loglevel DEBG": "DEBUG",
  "ctl metrics enabel": "enable",
  "ctl set-property w1 ok MemoryMx=1G": "MemoryMax",
  "agent --hsot x": "--host",
  "controller --chekc": "--check",
  "is-online agent --wiat=1": "--wait",
  "is-online agnet": "agent",
  "proxy craete a_b.service": "create",
  "doctor --jsno": "--json",
  "bus list --json=shrot": "short",
  "completion bsah": "bash",
};

Deno.test("messages", async (t) => {
  await using fleet = await startCtlFleet(["w1"], { controller: "ours", agent: "ours" });
  const [main, w1] = fleet.nodes;

  await t.step("suggest the word that was nearly typed", async () => {
    for (const [line, word] of Object.entries(NEAR_MISSES)) {
      const { code, stderr } = await main.run(`bluechi ${line}`);
      assert.equal(code, 1, line);
      assert.match(stderr, new RegExp(`did you mean '?${word}'?\\?`, "i"));
    }
    assert.doesNotMatch((await fleet.ctl("status", "--wacth")).stderr, /did you mean/);
  });

  await t.step("take a time with its unit", async () => {
    for (const time of ["5s", "1min 30s", "2 hours", "infinity"]) {
      await main.mustRun(["bluechi", "is-online", "node", "w1", `--wait=${time}`]);
      await main.mustRun(["bluechi", "ctl", "start", "w1", "ok", `--timeout=${time}`]);
      await main.mustRun(["bluechi", "bus", "status", `--timeout=${time}`]);
    }
    assert.match(await w1.mustRun("bluechi agent --check -i 1.5s"), /^HeartbeatInterval=1500 /m);
  });

  await t.step("say what is offline, except under the old name", async () => {
    const offline = (stderr: string | RegExp) => ({ code: 1, stderr });
    assertOutcome(
      await main.run("bluechi is-online node away"),
      offline("Node 'away' is offline\n"),
    );
    assertOutcome(
      await main.run("bluechi is-online system"),
      offline(/^The fleet is offline in part/),
    );
    assertOutcome(
      await w1.run("bluechi is-online node w1"),
      offline(/no controller reports on it/),
    );
    assertOutcome(
      await main.run("bluechi-is-online node away"),
      offline("org.eclipse.bluechi is offline\n"),
    );
  });

  await t.step("doctor dials an address with an interface, as the agent does", async () => {
    await main.mustRun("ip address add fe80::1/64 dev eth0 nodad");
    await w1.mustRun("ip address add fe80::2/64 dev eth0 nodad");
    await w1.writeFile(
      "/etc/bluechi/agent.conf.d/60.conf",
      "[bluechi-agent]\nControllerHost=fe80::1%eth0",
    );
    await w1.systemctl("restart", "bluechi-agent");
    await w1.mustRun("bluechi is-online agent --wait=30s");
    assert.match(await w1.mustRun("bluechi doctor"), /A controller answers at .*fe80::1/);
  });
});
