// Systems that are set up in ways that a test machine usually is not.
import assert from "node:assert/strict";
import { startFleet } from "../../support/cluster/mod.ts";
import { AGENT } from "../../support/fixtures.ts";
import { doMainJob } from "../../support/packaging/main_job.ts";

const OURS = { controller: "ours", agent: "ours", ctl: "ours" } as const;

Deno.test("a node with mounts at paths that are not UTF-8 does all that it can", async () => {
  // Newer versions of systemd fix the description by themselves.
  await using fleet = await startFleet(["pump"], {
    ...OURS,
    nodes: { pump: { base: "bookworm" } },
  });
  const pump = fleet.node("pump");
  const listed = async () => JSON.parse(await fleet.main.mustRun("bluechi ctl list-units --json"));
  const odd = ["media-m\\xe4rz.mount", "srv-\\xff.mount"];
  await pump.mustRun(
    `for path in "$(printf '/media/m\\344rz')" "$(printf '/srv/\\377')"; do
      mkdir -p "$path" && mount -t tmpfs tmpfs "$path"; done`,
  );
  await fleet.waitFor("systemd to refuse", async () => (await pump.run("systemctl")).code !== 0);
  await pump.systemctl("restart", AGENT);
  await fleet.awaitOnline();
  await pump.awaitLog(AGENT, `systemd cannot list ${odd[0]}`);

  await using monitor = fleet.spawnCtl("monitor", "pump", "dbus.socket");
  await monitor.awaitLine("Active: active");
  await doMainJob(fleet, "idle.service");
  const states = new Map((await listed()).map(({ name, active }) => [name, active]));
  for (const unit of [...odd, "tmp.mount", "idle.service"]) {
    assert.equal(states.get(unit), "active", unit);
  }
});

Deno.test("an agent tries a name's addresses in order, without waiting for silent ones", async () => {
  await using fleet = await startFleet(["pump"], {
    ...OURS,
    agentConfig: "ControllerHost=many",
    start: false,
  });
  const [main, pump] = fleet.nodes;
  await main.systemctl("start", "bluechi-controller");
  // On the fleet's own switch. With a neighbour entry, packets to them vanish without an error.
  const silent = [91, 92, 93, 94].map((number) => `10.88.0.${number}`);
  for (const ip of silent) {
    await pump.mustRun(`ip neighbour add ${ip} lladdr 02:00:00:00:01:01 dev eth0`);
  }
  await main.mustRun("ip address add 10.88.0.90/24 dev eth0");
  await pump.writeFile("/etc/host.conf", "multi on\n");

  for (const ips of [[main.ip, ...silent], [...silent, "10.88.0.90"]]) {
    await pump.systemctl("stop", AGENT);
    await pump.writeFile("/etc/hosts", ips.map((ip) => `${ip} many\n`).join(""));
    const [first] = /^\S+/.exec(await pump.mustRun("getent ahosts many"));
    assert.equal(first, ips[0]);
    await pump.systemctl("start", AGENT);
    await pump.awaitLog(AGENT, `Translated 'many' to '${first}'`);
    const answering = ips.find((ip) => !silent.includes(ip));
    await pump.awaitLog(AGENT, `Connected to controller as 'pump' (tcp:host=${answering},`);
    assert.equal(await pump.mustRun("ss -Htn state syn-sent"), "");
  }
  assert.doesNotMatch(await pump.journal(AGENT), /failed/);
});

for (const bus of ["dbus-broker", "dbus-daemon"] as const) {
  Deno.test(`groups count under ${bus} that come from userdb, not /etc/group`, async () => {
    await using fleet = await startFleet(["main"], { ...OURS, bus });
    const { main } = fleet;
    const groups = { "bluechi-viewers": 7001, "bluechi-operators": 7002 };
    for (const [groupName, gid] of Object.entries(groups)) {
      await main.mustRun(["groupdel", groupName]);
      await main.writeFile(`/etc/userdb/${groupName}.group`, JSON.stringify({ groupName, gid }));
      await main.mustRun(`ln -s ${groupName}.group /etc/userdb/${gid}.group`);
    }
    await main.systemctl("reload", "dbus.service");
    await main.addUser("ada");
    const ctl = (gid: number, words: string) =>
      main.run(`setpriv --reuid=ada --regid=ada --groups=${gid} bluechi ctl ${words}`);
    assert.match((await ctl(7001, "status")).stdout, /online/);
    assert.match((await ctl(7001, "reset-failed main")).stderr, /bluechi-operators/);
    assert.equal((await ctl(7002, "reset-failed main")).code, 0);
  });
}

Deno.test("the shipped configs can be filled in with sed", async () => {
  await using fleet = await startFleet(["pump"], { ...OURS, start: false });
  const [main, pump] = fleet.nodes;
  await main.mustRun(`sed 's/^#AllowedNodeNames=/AllowedNodeNames=w1/' \
    /usr/share/bluechi/config/controller.conf >/etc/bluechi/controller.conf`);
  await pump.mustRun(
    `sed 's/^#ControllerHost=/ControllerHost=${main.ip}/; s/^#NodeName=/NodeName=w1/' \
    /usr/share/bluechi-agent/config/agent.conf >/etc/bluechi/agent.conf`,
  );
  await main.systemctl("start", "bluechi-controller");
  await pump.systemctl("start", AGENT);
  await fleet.awaitOnline("w1");
});
