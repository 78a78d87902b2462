import assert from "node:assert/strict";
import { assertOutcome, ctlOf, lines, startCtlFleet } from "../../support/cli/ctl.ts";
import { allowHalting, haltAtStep, haltedAt } from "../../support/deploy/halt_at_step.ts";
import { leftovers, shop, shopVersion, writeTree } from "../../support/deploy/shop.ts";
import { CONTROLLER, IDLE_SERVICE } from "../../support/fixtures.ts";

const STORE = "/var/lib/bluechi/deployments";
const UNDONE = /The node is back in its earlier state\n/;
const GATE =
  "touch /run/checking; until [ -e /run/pass ]; do sleep 0.05; done; rm /run/pass /run/checking";

Deno.test("deploy", async (t) => {
  await using fleet = await startCtlFleet(["a", "b"], {
    controller: "ours",
    agent: "ours",
    nodes: { b: { base: "bookworm" } },
  });
  const [main, a, b] = fleet.nodes;
  const ctl = ctlOf(fleet);
  const spawnDeploy = async (nodes, files, ...more) => {
    const root = `/tmp/${crypto.randomUUID()}`;
    await writeTree(main, root, files);
    return ctl.spawn(`deploy ${nodes} ${root} --restart shop --settle 200ms`, ...more);
  };
  const deploy = async (...args) => (await spawnDeploy(...args)).wait();
  const awaitVersion = (node, version) =>
    fleet.waitFor(
      `${version} on ${node.name}`,
      async () => await leftovers(node) === "" && await shopVersion(node) === version,
    );
  const awaitCheck = (node) =>
    fleet.waitFor("the check", async () => (await node.run("test -e /run/checking")).code === 0);
  const results = async (node) =>
    (await ctl.json(`history ${node}`)).map(({ kind, result }) => `${kind} ${result}`);

  await t.step("a first deployment that fails leaves nothing", async () => {
    const { code, stderr } = await deploy("a", shop("0", "exit 3"));
    assert.deepEqual([code, UNDONE.test(stderr)], [1, true], stderr);
    assert.equal(
      (await a.run("ls -d /etc/shop /opt/shop /etc/systemd/system/shop.service")).stdout,
      "",
    );
    assert.equal(
      await a.systemctl("show", "-p", "LoadState,ActiveState", "shop"),
      "LoadState=not-found\nActiveState=inactive",
    );
  });

  await t.step("it lays the tree and starts the service, and a repeat does nothing", async () => {
    assertOutcome(await deploy("a,b", shop("1"), "--batch=1"), {
      stdout: lines(
        "[a] Deployment 2: 3 files changed, shop.service restarted",
        "[b] Deployment 1: 3 files changed, shop.service restarted",
      ),
    });
    for (const node of [a, b]) await awaitVersion(node, "1");
    const invocation = await a.unitProperty("shop", "InvocationID");
    assertOutcome(await deploy("a", shop("1")), { stdout: lines("Up to date") });
    assert.equal(await a.unitProperty("shop", "InvocationID"), invocation);
  });

  await t.step("a dry run shows each node's diff", async () => {
    await b.writeFile("/etc/shop/shop.conf", "conf 2\n");
    const files = { ...shop("1"), "/etc/shop/shop.conf": "conf 2\n" };
    assertOutcome(await deploy("a,b", files, "--dry-run", "--batch=1"), {
      stdout: lines(
        "[a] Would replace /etc/shop/shop.conf (7B)",
        "[a] @@ -1,1 +1,1 @@",
        "[a] -conf 1",
        "[a] +conf 2",
        "[a] Would restart shop.service",
        "[b] Up to date",
      ),
    });
    await b.writeFile("/etc/shop/shop.conf", "conf 1\n");
    await awaitVersion(a, "1");
  });

  await t.step("a crash stops the roll, with its cause, and the node returns", async () => {
    const { code, stderr } = await deploy(
      "b,a",
      shop("2", "echo no such key; sleep 0.1; exit 3"),
      "--batch=1",
      "--settle=20s",
    );
    assert.equal(code, 1);
    assert.match(
      stderr,
      /^bluechi: b: shop\.service did not stay active: it is failed \(failed\)\n/,
    );
    assert.match(stderr, /^\[b\] .*run\[\d+\]: no such key$/m);
    assert.match(stderr, /Failed: +b\nUntouched: a\n$/);
    assert.deepEqual([await shopVersion(a), await results("a")], ["1", [
      "deploy undone",
      "deploy done",
    ]]);
    await awaitVersion(b, "1");
  });

  await t.step("so do a crash loop, a bad unit file and a failed check", async () => {
    const unit = "/etc/systemd/system/shop.service";
    const looping = shop("2", "sleep 0.2; exit 1");
    looping[unit] += "[Service]\nRestart=always\nRestartSec=0\n";
    for (
      const [files, option, cause] of [
        [looping, "--settle=20s", /did not stay active/],
        [{ ...shop("2"), [unit]: "[Service]\n" }, "--settle=0", /bad unit file/],
        [
          shop("2"),
          "--check=echo 'sold \x1b[2Jout'; exit 9",
          /exit status 9\n.* {2}sold \\x1b\[2Jout\n/s,
        ],
      ]
    ) {
      assertOutcome(await deploy("a", files, option), { code: 1, stderr: cause });
      await awaitVersion(a, "1");
    }
  });

  await t.step("an old version that no longer runs is not called restored", async () => {
    const dropIn = "shop.service.d/damaged.conf";
    await a.addUnit(dropIn, "[Service]\nExecStart=\nExecStart=false");
    const { code, stderr } = await deploy("a", shop("2"), "--settle=20s");
    assert.equal(code, 1);
    assert.match(
      stderr,
      /With the earlier files, shop\.service did not stay active.*has not returned/s,
    );
    assert.equal((await results("a")).at(-1), "deploy partly-undone");
    await a.mustRun(`rm /etc/systemd/system/${dropIn} && systemctl daemon-reload`);
    await a.systemctl("restart", "shop");
    await awaitVersion(a, "1");
  });

  await t.step("a mistyped unit is named, and nothing is restarted", async () => {
    const invocation = await a.unitProperty("shop", "InvocationID");
    assertOutcome(await deploy("a", shop("2"), "--restart=shpo"), {
      code: 1,
      stderr: lines(
        "bluechi: a: neither the node nor the new files have shpo.service to restart",
        "The node is back in its earlier state",
      ),
    });
    assert.equal(await a.unitProperty("shop", "InvocationID"), invocation);
  });

  await t.step("units that went down or came up with it return too", async () => {
    await a.addUnits({
      "till.service": `[Unit]\nBindsTo=shop.service\nAfter=shop.service\n${IDLE_SERVICE}`,
      "a\\x2db.service": IDLE_SERVICE,
    });
    await a.systemctl("start", "till", "other");
    const files = shop("2", "sleep 0.3; exit 1");
    files["/etc/systemd/system/shop.service"] +=
      "[Unit]\nWants=a\\x2db.service\nConflicts=other.service\n";
    assertOutcome(await deploy("a", files, "--settle=20s"), { code: 1, stderr: UNDONE });
    assert.equal(
      (await a.run(["systemctl", "is-active", "till", "other", "a\\x2db"])).stdout,
      lines("active", "active", "inactive"),
    );
  });

  await t.step(
    "a change that cuts the network is undone, and the operator learns of it",
    async () => {
      const files = shop("2", "ip link set eth0 down");
      await a.addUnit("shop.service.d/up.conf", "[Service]\nExecStartPre=ip link set eth0 up");
      const { code, stderr } = await deploy("a", files, "--confirm-within=3s");
      assert.equal(code, 1);
      assert.match(
        stderr,
        /^bluechi: a: not confirmed within 3s, while waiting for the confirmation\n/,
      );
      await awaitVersion(a, "1");
    },
  );

  await t.step(
    "a killed ctl, a killed helper and a dead controller end in the old state",
    async () => {
      const faults = [
        (run) => run.stop("SIGKILL"),
        () => a.mustRun("systemctl kill -s KILL 'bluechi-run-*'"),
        () => main.systemctl("stop", CONTROLLER),
      ];
      for (const fault of faults) {
        await using run = await spawnDeploy(
          "a",
          shop("2"),
          `--check=${GATE}`,
          "--confirm-within=4s",
        );
        await awaitCheck(a);
        await fault(run);
        await awaitVersion(a, "1");
        await a.mustRun("rm /run/checking");
        await main.systemctl("start", CONTROLLER);
        assert.notEqual((await run.wait()).code, 0);
      }
      await fleet.awaitOnline("a", "b");
    },
  );

  await t.step("two at once take turns", async () => {
    await using first = await spawnDeploy("b", shop("2"), `--check=${GATE}`);
    await awaitCheck(b);
    await using second = await spawnDeploy("b", shop("3"));
    const helpers = () => b.mustRun("systemctl list-units --no-legend 'bluechi-run-*' | wc -l");
    await fleet.waitFor("the second helper", async () => await helpers() === "2\n");
    assert.equal((await results("b")).at(-1), "deploy pending");
    assert.equal(await shopVersion(b), "2");
    await b.mustRun("touch /run/pass");
    assert.deepEqual([(await first.wait()).code, (await second.wait()).code], [0, 0]);
    await awaitVersion(b, "3");
  });

  await t.step("rollback goes back one at a time, and not over a later edit", async () => {
    await ctl.expect("rollback b --settle 0", {
      stdout: lines("Rolled back deployment 4: 3 files changed, shop.service restarted"),
    });
    await awaitVersion(b, "2");
    await b.writeFile("/etc/shop/shop.conf", "by hand\n");
    await ctl.expect("rollback b", {
      code: 1,
      stderr: /shop\.conf has been changed since deployment 3: use --force/,
    });
    assert.equal(await b.readFile("/etc/shop/shop.conf"), "by hand\n");
    await ctl.expect("rollback b --settle 0 --force", {
      stdout: /^Rolled back deployment 3/,
      stderr: /shop\.conf had been changed/,
    });
    await awaitVersion(b, "1");
    assert.equal(await b.mustRun(`cat ${STORE}/6/files/0`), "by hand\n");

    await ctl.expect("rollback b", {
      stdout: lines("Rolled back deployment 1: 3 files changed, shop.service stopped"),
    });
    assert.equal((await b.run("ls -d /etc/shop /opt/shop; pgrep -x sleep")).stdout, "");
    await ctl.expect("rollback b", { code: 1, stderr: /no deployment to roll back/ });
  });

  await t.step("history tells who did what, and how it ended", async () => {
    const rows = (await ctl.run("history b")).stdout.split("\n");
    assert.match(
      rows[1],
      /^b +1 +\d{4}-\d\d-\d\d [\d:]{8} +root@main +deploy \/tmp\/\S+ +3 +rolled-back$/,
    );
    assert.match(rows[2], /undone: shop\.service did not stay active/);
    assert.match(rows[7], /rollback deployment 1 +3 +done$/);
  });

  await t.step("what cannot work is refused before anything is changed", async () => {
    await a.mustRun(
      "mkdir /srv/small /srv/ro; mount -t tmpfs -o size=8k tmpfs /srv/small; mount -t tmpfs -o ro tmpfs /srv/ro",
    );
    const before = await a.unitProperty("shop", "InvocationID");
    for (
      const [path, cause] of Object.entries({
        "/srv/small/file": /No space left for \/srv\/small\/file/,
        "/srv/ro/new/file": /Read-only file system/,
        "/etc/hostname/file": /it is a file/,
        "/usr": /it is a directory/,
        [`${STORE}/1/record.json`]: /keeps its records there/,
      })
    ) {
      const { code, stderr } = await deploy("a", { ...shop("2"), [path]: "x".repeat(20_000) });
      assert.deepEqual([code, cause.test(stderr), stderr.endsWith("Nothing was changed\n")], [
        1,
        true,
        true,
      ], stderr);
    }
    for (
      const links of [
        "ln -s /etc/shadow x",
        "ln -s ../../.. x",
        "ln -s .. up; ln -s up/../x y; touch /tmp/x",
      ]
    ) {
      await writeTree(main, "/tmp/tree", shop("2"));
      await main.mustRun(links, { cwd: "/tmp/tree/etc" });
      await ctl.expect("deploy a /tmp/tree", {
        code: 1,
        stderr: /^bluechi: The link .* out of \/tmp\/tree/,
      });
    }
    await awaitVersion(a, "1");
    assert.equal(await a.unitProperty("shop", "InvocationID"), before);
  });

  await t.step("links, modes, owners and odd names survive both ways", async () => {
    const odd = "/etc/shop/it's $(odd)\n*";
    await a.mustRun(
      "chown daemon:adm /etc/shop/shop.conf; chmod 600 /etc/shop/shop.conf; ln -s a /etc/shop/link",
    );
    const listing = () =>
      a.mustRun("find /etc/shop /usr/lib/shop -printf '%p %m %u:%g %l\\n' 2>&1 | sort");
    const before = await listing();
    await writeTree(main, "/tmp/tree", { ...shop("2"), [odd]: "", "/lib/shop/x": "" });
    await main.mustRun("ln -s shop.conf /tmp/tree/etc/shop/link");
    await ctl.expect("deploy a /tmp/tree --check false", { code: 1, stderr: UNDONE });
    assert.equal(await listing(), before);
    await ctl.expect("deploy a /tmp/tree", { stdout: /6 files changed\n/ });
    assert.match(
      await listing(),
      /link 777 root:root shop\.conf\n.*shop\.conf 644 daemon:adm \n.*\/usr\/lib\/shop\/x 644/s,
    );
    await ctl.expect("rollback a", { stdout: /6 files changed\n/ });
    assert.equal(await listing(), before);
  });

  await t.step("a target's members count, and go with their files", async () => {
    const mall = (program) => ({
      "/etc/systemd/system/mall.target": "[Unit]\nWants=stall.service",
      "/lib/systemd/system/stall.service":
        `[Unit]\nPartOf=mall.target\nRequires=once.service\n[Service]\nExecStart=${program}`,
    });
    await b.addUnit("guest.service", `[Unit]\nRequires=once.service\n${IDLE_SERVICE}`);
    await b.systemctl("start", "guest");
    const guest = await b.unitProperty("guest", "InvocationID");
    await writeTree(main, "/tmp/tree", mall("false"));
    await ctl.expect("deploy b /tmp/tree --restart mall.target --settle 20s", {
      code: 1,
      stderr: /stall\.service did not stay active.*earlier state\n$/s,
    });
    assert.equal(
      await b.mustRun("systemctl is-active -q guest && systemctl show -P InvocationID guest"),
      `${guest}\n`,
    );
    await writeTree(main, "/tmp/tree", mall("sleep infinity"));
    await ctl.expect("deploy b /tmp/tree --restart mall.target --settle 0", {
      stdout: /restarted/,
    });
    await ctl.expect("rollback b", { stdout: /mall\.target stall\.service stopped\n$/ });
  });

  await t.step("a rollback that finds its work done is still recorded", async () => {
    await writeTree(main, "/tmp/tree", { "/etc/hostname": "other\n" });
    await ctl.expect("deploy b /tmp/tree", { stdout: /1 file changed/ });
    await b.writeFile("/etc/hostname", "b\n");
    await ctl.expect("rollback b --force", {
      stdout: /0 files changed/,
      stderr: /had been changed/,
    });
    assert.equal(await leftovers(b), "");
  });

  await t.step("an old version that does not come back is not passed over", async () => {
    await a.addUnit("shop.service.d/data.conf", "[Service]\nExecStartPre=test ! -e /run/migrated");
    const { stderr } = await deploy("a", shop("2"), "--check=touch /run/migrated; false");
    assert.match(
      stderr,
      /would restart: shop\.service\n.*files are back, but a unit has not returned to its earlier state\n$/s,
    );
    await a.mustRun("rm /run/migrated; systemctl start shop");
  });

  await t.step("what a node keeps is bounded, and one bad record spoils nothing else", async () => {
    await a.mustRun(
      `cd ${STORE}; for id in $(seq 100 160); do cp -r 2 $id; sed -i 's/"id":2/"id":'$id/ $id/record.json; done; echo >160/record.json`,
    );
    await ctl.expect("rollback a", { code: 1, stderr: /160\/record\.json is damaged/ });
    assertOutcome(await deploy("a", shop("4")), { stdout: /^Deployment 161: / });
    assert.equal(
      await a.mustRun(
        `cd ${STORE}; ls -d 1[1-9]? | wc -l; ls -d 1??/files | wc -l; ls -d 10? 2 2>&- | wc -l`,
      ),
      lines("50", "5", "0"),
    );
    assert.deepEqual((await results("a")).slice(-2), [" unreadable", "deploy done"]);
  });
});

Deno.test("a deployment that is killed just as its record appears leaves nothing", async () => {
  await using fleet = await startCtlFleet(["a"], { controller: "ours", agent: "ours" });
  const [main, a] = fleet.nodes;
  await allowHalting(a);
  await writeTree(main, "/tmp/shop", shop("1"));
  for (let step = 1, hasRecord = false; !hasRecord; step++) {
    assert.ok(step < 15, "the record has not appeared");
    await haltAtStep(a, step);
    await using run = ctlOf(fleet).spawn("deploy a /tmp/shop --restart shop");
    await fleet.waitFor("the halt", () => haltedAt(a));
    hasRecord = (await a.run(`test -e ${STORE}/pending`)).code === 0;
    await a.mustRun("rm /run/halted; systemctl kill --signal=KILL 'bluechi-run-*'");
    assert.notEqual((await run.wait()).code, 0);
    await fleet.waitFor("the guard to end it", async () => await leftovers(a) === "");
  }
});
