// Deno opens a debugger on SIGUSR1, through which any local user could run code as root.
import assert from "node:assert/strict";
import { type Node, startFleet, waitFor } from "../../support/cluster/mod.ts";

const SIGUSR1 = 1n << 9n;
/** Deno begins to listen for the signal half a second after it has started. */
const LISTENING_AFTER_S = 2;

/** Sends the signal, and checks that the kernel will never deliver it. */
async function assertDeaf(node: Node, pattern: string) {
  const pid = await waitFor(pattern, async () => (await node.mustRun(["pgrep", "-f", pattern])));
  const age = async () => Number(await node.mustRun(`ps -o etimes= -p ${pid}`));
  await waitFor("the runtime to want the signal", async () => await age() >= LISTENING_AFTER_S);
  await node.mustRun(`kill -USR1 ${pid}`);
  const threads = await node.mustRun(`cat /proc/${pid.trim()}/task/*/status`);
  const masks = [...threads.matchAll(/^SigBlk:\t(\w+)\nSigIgn:\t(\w+)$/gm)];
  assert.ok(masks.length > 1);
  for (const [, blocked, ignored] of masks) {
    assert.ok((BigInt(`0x${blocked}`) | BigInt(`0x${ignored}`)) & SIGUSR1, pattern);
  }
  assert.equal(await node.mustRun("ss -Hltn sport = 9229"), "");
}

Deno.test("SIGUSR1 opens no debugger, and ends nothing,", async (t) => {
  await using fleet = await startFleet(["main"], { controller: "ours", agent: "ours" });
  const { main } = fleet;
  const tools = ["dashboard", "ctl monitor", "is-online system --monitor", "bus monitor"];

  const inEveryRole = async () => {
    await using running = new AsyncDisposableStack();
    const started = tools.map((tool) => running.use(main.spawn(`exec bluechi ${tool}`)));
    const roles = ["bluechi-controller", "bluechi-agent", ...tools];
    await Promise.all(roles.map((role) => assertDeaf(main, `^/usr/lib/bluechi/.*${role}$`)));
    assert.ok(started.every((tool) => tool.running));
    assert.deepEqual(await fleet.statuses(), { main: "online" });
  };

  await t.step("in any role", inEveryRole);

  await t.step("also where env cannot block a signal", async () => {
    await main.mustRun("ln -sf busybox /usr/bin/env");
    await main.systemctl("restart", "bluechi-controller", "bluechi-agent");
    await fleet.awaitOnline();
    await inEveryRole();
  });
});
