import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { mustRun, Process, startFleet, waitFor } from "./mod.ts";

const BARE = { install: false };

/** A process that boots a node and then hangs, as an interrupted test would. */
async function startOwner() {
  const script = `
    import { startFleet } from "${import.meta.resolve("./mod.ts")}";
    const { main } = await startFleet([], { install: false });
    console.log(JSON.stringify([main.initPid, main.busSocket]));
    setTimeout(() => {}, 60_000);`;
  const owner = new Process([Deno.execPath(), "eval", script]);
  const [init, socket] = JSON.parse(await owner.awaitLine("system_bus_socket"));
  const state = dirname(dirname(socket));
  return {
    owner,
    state,
    isGone: () => !existsSync(state) && !existsSync(`/proc/${init}/root/etc`),
  };
}

Deno.test("a fleet vanishes when its owner is killed", async () => {
  const { owner, isGone } = await startOwner();
  assert.ok(!isGone());
  await owner.stop("SIGKILL");
  await waitFor("the fleet to vanish", isGone);
});

Deno.test("a new fleet sweeps away a dead owner's, and leaves a live owner's", async () => {
  const [dead, live] = await Promise.all([startOwner(), startOwner()]);
  await using _ = live.owner;
  const holder = await mustRun(["pgrep", `--parent=${dead.owner.pid}`, "--full", "rack.sh hold"]);
  Deno.kill(Number(holder), "SIGKILL");
  await dead.owner.stop("SIGKILL");

  await using _fleet = await startFleet([], BARE);
  await waitFor("the dead owner's fleet to vanish", dead.isGone);
  assert.ok(existsSync(`${live.state}/bus1/system_bus_socket`));
});

Deno.test("a node", async (t) => {
  await using fleet = await startFleet(["pump"], BARE);
  const pump = fleet.node("pump");
  await pump.addUnits({
    "door.socket": "[Socket]\nListenStream=7\nAccept=yes\n[Install]\nWantedBy=sockets.target",
    "door@.service": "[Service]\nExecStart=true",
  });
  await pump.systemctl("enable", "--now", "door.socket");
  const reachesPump = async (seconds) =>
    (await fleet.main.run(`timeout ${seconds} bash -c ': </dev/tcp/pump/7'`)).code === 0;

  await t.step("runs none of the host's services and has no JavaScript runtime", async () => {
    const running = await pump.systemctl("list-units", "-q", "--type=service", "--state=running");
    assert.deepEqual(running.match(/\S+\.service/g), [
      "dbus-broker.service",
      "systemd-journald.service",
    ]);
    assert.equal((await pump.run("which deno node")).stdout, "");
  });

  await t.step("is out of reach while its cable is pulled", async () => {
    assert.ok(await reachesPump(20));
    await pump.cable("down");
    assert.ok(!await reachesPump(0.3));
    await pump.cable("up");
    await waitFor("pump to answer", () => reachesPump(5));
  });

  await t.step(
    "keeps its disk and address through a power cut, which ends its programs",
    async () => {
      const programs = [
        pump.spawn("echo up; sleep 60"),
        pump.spawnHostProgram("echo up; sleep 60"),
      ];
      for (const program of programs) await program.awaitLine("up");
      await pump.powerOff();
      for (const program of programs) assert.equal((await program.wait()).code, 137);
      await pump.powerOn();
      await waitFor("pump to answer", () => reachesPump(5));
    },
  );
});
