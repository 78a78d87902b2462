// After a power cut, the recovery comes before the network and the firewall, and after its own state.
import assert from "node:assert/strict";
import { shop, writeTree } from "../../support/deploy/shop.ts";
import { GATE, startStage } from "../../support/deploy/stage.ts";
import { invite, startBlankFleet } from "../../support/enrolment/fleets.ts";

const UNITS = "/etc/systemd/system";
const DROP_ALL =
  "table inet filter {\n chain input {\n  type filter hook input priority 0; policy drop;\n }\n}\n";
/** It gives all other early units the time to overtake a recovery that they are not ordered after. */
const SLOW_DISK = `[Unit]\nDefaultDependencies=no\nBefore=local-fs.target
[Service]\nType=oneshot\nRemainAfterExit=yes\nExecStart=sleep 1\n[Install]\nWantedBy=local-fs.target`;

async function startNode() {
  const stage = await startStage(["a"], { shop: "1" });
  const { fleet, main, a, ctl } = stage;
  await a.addUnit("slow-disk.service", SLOW_DISK);
  await a.systemctl("enable", "slow-disk");
  /** Cuts the power while a deployment of these files is checked, and waits for the node's return. */
  async function cutDuring(files, links = ":") {
    await writeTree(main, "/tmp/tree", files);
    await main.mustRun(links, { cwd: "/tmp/tree" });
    await using run = ctl.spawn("deploy a /tmp/tree", `--check=${GATE}`);
    await stage.awaitCheck(a);
    await a.powerOff();
    await run.stop("SIGKILL");
    await a.powerOn();
    await fleet.waitFor("the node to answer", async () => (await ctl.run("history a")).code === 0);
    assert.equal((await stage.results("a")).at(-1), "deploy undone");
  }
  return { ...stage, cutDuring };
}

const NETWORKS = {
  "networking.service": (route) => ({
    "/etc/network/interfaces":
      `auto eth0\niface eth0 inet manual\n  up ip route add blackhole ${route}\n`,
  }),
  "systemd-networkd.service": (route) => ({
    "/etc/systemd/network/10-eth0.network":
      `[Match]\nName=eth0\n[Network]\nKeepConfiguration=yes\n[Route]\nType=blackhole\nDestination=${route}\n`,
  }),
};

for (const [unit, filesFor] of Object.entries(NETWORKS)) {
  Deno.test(`${unit} never reads a route that was not confirmed`, async () => {
    await using stage = await startNode();
    const { fleet, main, a } = stage;
    for (const [path, text] of Object.entries(filesFor("192.0.2.1/32"))) {
      await a.writeFile(path, text);
    }
    await a.systemctl("enable", unit);
    await stage.cutDuring(filesFor(`${main.ip}/32`));
    const routes = await fleet.waitFor(
      "the route",
      () => a.mustRun("ip route list type blackhole"),
    );
    assert.match(routes, /^blackhole 192\.0\.2\.1 .*\n$/);
  });
}

Deno.test("nftables never loads rules that were not confirmed", async () => {
  await using stage = await startNode();
  const { a, cutDuring } = stage;
  const wants = `${UNITS.slice(1)}/sysinit.target.wants`;
  const enable = `mkdir -p ${wants}; ln -s /usr/lib/systemd/system/nftables.service ${wants}/`;
  await cutDuring({ "/etc/nftables.conf": DROP_ALL }, enable);
  assert.deepEqual([
    await a.mustRun("nft list ruleset"),
    await a.unitProperty("nftables", "ActiveState"),
  ], ["", "inactive"]);

  await a.writeFile("/etc/nftables.conf", "table inet good {\n}\n");
  await a.systemctl("enable", "nftables");
  await cutDuring({ "/etc/nftables.conf": DROP_ALL });
  assert.equal(await a.mustRun("nft list ruleset"), "table inet good {\n}\n");
});

Deno.test("the recovery and the agent wait for a state that is mounted late, with BusyBox's flock", async () => {
  await using stage = await startNode();
  const { a, cutDuring, awaitVersion } = stage;
  await a.addUnits({
    "late.service":
      "[Unit]\nDefaultDependencies=no\n[Service]\nType=oneshot\nRemainAfterExit=yes\nExecStart=sleep 3",
    // As with nofail, local-fs.target wants it and does not wait for it.
    "var-lib-bluechi.mount":
      `[Unit]\nDefaultDependencies=no\nRequires=late.service\nAfter=late.service
[Mount]\nWhat=/srv/state\nWhere=/var/lib/bluechi\nOptions=bind\n[Install]\nWantedBy=local-fs.target`,
    "bluechi-recover.service.d/path.conf": "[Service]\nEnvironment=PATH=/opt/busybox:/usr/bin:/bin",
  });
  await a.mustRun(
    `mkdir -p /srv/state /var/lib/bluechi /opt/busybox; mount --bind /srv/state /var/lib/bluechi
    systemctl enable var-lib-bluechi.mount
    printf '#!/bin/sh\ncase $1 in --*) exit 2; esac\nexec /usr/bin/flock "$@"\n' >/opt/busybox/flock; chmod +x /opt/busybox/flock`,
  );
  await cutDuring(shop("2"));
  await awaitVersion(a, "1");
  assert.equal((await a.journal("shop")).match(/^Started/gm).length, 1);
});

Deno.test("init, join, deploy and doctor say if the state is only in memory", async () => {
  await using fleet = await startBlankFleet(["a"]);
  const [main, a] = fleet.nodes;
  for (const node of [main, a]) await node.mustRun("mount -t tmpfs tmpfs /var/lib");
  const said = async (node, command) => {
    const { stdout, stderr } = await node.run(command);
    assert.match(stdout + stderr, /\/var\/lib\/bluechi is in memory/, command);
  };
  await said(main, `bluechi init --address ${main.ip}`);
  await said(a, `bluechi join ${await invite(main, "a")}`);
  await said(a, "bluechi doctor");
  await writeTree(main, "/tmp/tree", { "/etc/note": "" });
  await said(main, "bluechi ctl deploy a /tmp/tree");
});
