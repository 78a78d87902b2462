import assert from "node:assert/strict";
import { startFleet, usesReference } from "../../support/cluster/mod.ts";
import { NodeBrowser } from "../../support/dashboard/browser.ts";
import {
  awaitRows,
  awaitText,
  countTooWide,
  DASHBOARD_URL,
  scrape,
  startDashboard,
} from "../../support/dashboard/running.ts";
import { writeApplication } from "../../support/deploy/application.ts";
import { setClock } from "../../support/enrolment/fleets.ts";
import { AGENT, IDLE_SERVICE, signalDaemon } from "../../support/fixtures.ts";

const ignore = usesReference("controller") || usesReference("agent");
/** The nodes share the disks and the memory of the machine that runs the tests. */
const OF_THE_HOST = "disk=off,inodes=off,memory=off";

const UNITS = {
  "steady.service": `${IDLE_SERVICE}\nRestart=always`,
  "looping.service":
    "[Unit]\nStartLimitIntervalSec=0\n[Service]\nRestart=always\nRestartSec=200ms\n" +
    "ExecStart=sh -c 'sleep 0.1; test -e /run/mended || exit 3; exec sleep infinity'",
  "broken.service": "[Service]\nType=oneshot\nExecStart=sh -c 'exit 4'",
  "stuck.service": "[Service]\nType=notify\nTimeoutStartSec=infinity\nExecStart=sleep infinity",
  "backup.service": "[Service]\nType=oneshot\nExecStart=false",
  "backup.timer": "[Timer]\nOnActiveSec=1ms\nOnCalendar=2099-01-02 03:04:05 UTC\nAccuracySec=1ms",
  "long.service": "[Service]\nType=oneshot\nExecStart=sleep infinity",
  "long.timer": "[Timer]\nOnActiveSec=1ms\nOnActiveSec=1h\nAccuracySec=1ms",
  "later.timer": "[Timer]\nOnActiveSec=1h\nUnit=steady.service",
  "hungry.service": "[Service]\nMemoryMax=8M\nMemorySwapMax=0\nExecStart=tail /dev/zero",
};

Deno.test("problems", { ignore }, async (t) => {
  await using fleet = await startFleet(["a", "b", "c"], {
    controllerConfig: "[node a]\nGroups=web\nAllowDependenciesOn=b\n[node b]\nGroups=web",
  });
  const { main } = fleet;
  const [a, b, c] = ["a", "b", "c"].map((name) => fleet.node(name));
  await Promise.all([
    a.addUnits(UNITS),
    b.addUnits(UNITS),
    main.addUser("vera", ["bluechi-viewers"]),
  ]);
  const ctl = (line: string) =>
    main.run(`BLUECHI_THRESHOLDS=${OF_THE_HOST} bluechi ctl ${line}`, { user: "vera" });
  const awaitProblems = async (pattern: RegExp, words = "") => {
    const read = async () => (await ctl(`problems ${words}`)).stdout.replace(/ +/g, " ");
    await fleet.waitFor(`${pattern}`, async () => pattern.test(await read()), { explain: read });
  };
  const assertNone = async (words = "") =>
    assert.deepEqual(
      Object.values(await ctl(`problems ${words}`).then(({ code, stdout }) => ({ code, stdout }))),
      [0, "No problems on 3 nodes\n"],
    );

  await t.step("there are none in a healthy fleet, nor for restarts by hand", async () => {
    await a.mustRun(
      "for i in 1 2 3 4; do systemctl restart steady; done; systemctl start long.timer",
    );
    await fleet.waitFor(
      "the timer's job",
      async () => await a.unitProperty("long.service", "ActiveState") === "activating",
    );
    await assertNone("--threshold starting=0");
  });

  await t.step(
    "a crash loop on two nodes is one line, with systemd's count, until it is mended",
    async () => {
      await Promise.all([a, b].map((node) => node.systemctl("start", "looping")));
      await awaitProblems(
        /^restarting (a,b|b,a) looping.service keeps restarting, \d+ times so far: exit status 3.*\. Next: bluechi ctl describe [ab] looping.service\n$/,
      );
      assert.equal((await ctl("problems")).code, 1);
      assert.equal((await ctl("problems c")).code, 0);
      for (const node of [a, b]) {
        await node.mustRun("touch /run/mended");
        await fleet.waitFor(
          "its last start",
          () =>
            node.mustRun("pgrep -c --cgroup /system.slice/looping.service -fx 'sleep infinity'"),
        );
      }
      const count = await a.unitProperty("looping.service", "NRestarts");
      assert.match(
        (await ctl("describe a")).stdout,
        new RegExp(`Restarts: looping.service: ${count}\n`),
      );
      await a.systemctl("restart", AGENT);
      await fleet.awaitOnline("a");
      assert.match(
        (await ctl("describe a")).stdout,
        new RegExp(`Restarts: looping.service: ${count}\n`),
      );
      await b.systemctl("restart", "looping");
      await assertNone();
    },
  );

  await t.step(
    "units that have failed, are stuck or wait, and timers, come worst first",
    async () => {
      await b.systemctl("start", "--no-block", "stuck");
      await a.run("systemctl start --no-block backup.timer broken bluechi-proxy@b_stuck.service");
      await awaitProblems(
        /^failed a broken.service has failed: exit status 4\..*\ntimer a the last run of backup.timer has failed: exit status 1\..*\nstarting b stuck.service has been starting for .*\ndependency a a unit has waited .* for stuck.service on b\. .*\n$/,
        "--threshold starting=0,waiting=0",
      );
      assert.deepEqual(
        JSON.parse((await ctl("problems --json")).stdout).map((
          { kind, subject, nodes, next },
        ) => [kind, subject, nodes, next]),
        [
          ["failed", "broken.service", ["a"], "bluechi ctl describe a broken.service"],
          ["timer", "backup.service", ["a"], "bluechi ctl describe a backup.service"],
        ],
      );
    },
  );

  await t.step("timers have the times that systemctl lists", async () => {
    await a.systemctl("start", "later.timer");
    const theirs = JSON.parse(await a.mustRun("systemctl list-timers --output=json"));
    const ours = JSON.parse((await ctl("list-timers a later backup --json")).stdout);
    assert.deepEqual(ours.map(({ unit, lastResult }) => [unit, lastResult]), [
      ["later.timer", null],
      ["backup.timer", "exit status 1"],
    ]);
    for (const { unit, next, last } of ours) {
      const their = theirs.find((it) => it.unit === unit);
      assert.ok(Math.abs(next - their.next) < 1e6, `${unit}: ${next} and ${their.next}`);
      assert.equal(Number(last), their.last ?? 0);
    }
    assert.match(
      (await ctl("describe a backup.timer")).stdout,
      /Next run: Fri 2099-01-02 03:04:05 UTC; in .*\n +Last run: .* ago\n +Starts: backup.service\nLast result: exit status 1\n/,
    );
    assert.match((await ctl("is-failed @web 'b*'")).stdout, /^\[a\] broken.service: failed$/m);
    await a.mustRun(
      "systemctl stop backup.timer bluechi-proxy@b_stuck.service; systemctl reset-failed",
    );
    await b.mustRun("systemctl stop stuck bluechi-dep@stuck; systemctl reset-failed");
  });

  await t.step({
    name: "a unit that was killed for memory is named so",
    ignore: !(await a.readFile("/sys/fs/cgroup/cgroup.controllers")).includes("memory"),
    async fn() {
      await a.systemctl("start", "hungry");
      await awaitProblems(/^oom a hungry.service was killed for lack of memory\./);
      await a.systemctl("reset-failed");
    },
  });

  await t.step("disks and memory are what df and free say", async () => {
    await b.mustRun(
      `mkdir '/srv/my data'; mount -t tmpfs -o size=1M,nr_inodes=20 tmpfs '/srv/my data'
      cd '/srv/my data'; head -c 950K /dev/zero >big; touch $(seq 17)`,
    );
    // Unlike a real machine, a test node passes no new mount on to its services.
    await b.systemctl("restart", AGENT);
    const [space, inodes] = (await b.mustRun("df --output=pcent,ipcent '/srv/my data'")).match(
      /\d+%/g,
    );
    const limits = "--threshold disk=90%,inodes=90%";
    await awaitProblems(
      new RegExp(
        `^disk b /srv/my data is ${space} full, with 72.0K left. Next: bluechi ctl run -- b du -xhd1 "/srv/my data"$`,
        "m",
      ),
      limits,
    );
    await awaitProblems(
      new RegExp(`^inodes b /srv/my data has used ${inodes} of its inodes`, "m"),
      limits,
    );
    await awaitProblems(/^memory \S+ memory is \d+% used/, "--threshold memory=0%");
    const [{ health: { report: { system } } }] = JSON.parse(
      (await ctl("describe b --json")).stdout,
    );
    assert.equal(system.memorySize, Number((await b.mustRun("free -b")).match(/\d+/)[0]));
    assert.equal(system.cpus, Number(await b.mustRun("getconf _NPROCESSORS_ONLN")));
    await b.mustRun("umount '/srv/my data'");
  });

  await a.systemctl("kill", "--signal=KILL", "steady");
  await using dashboard = await startDashboard(main, ["--threshold", OF_THE_HOST], {
    user: "vera",
  });
  await using browser = await NodeBrowser.launch(main);
  const page = await browser.open(DASHBOARD_URL);
  const release = async (version: string, words: string) => {
    await writeApplication(main, "/root/shop", `name = "shop"\nversion = "${version}"`, {
      "/srv/shop/version": version,
    });
    return fleet.spawnCtl(
      "deploy",
      "a,b,c",
      "/root/shop",
      "--settle=0",
      "--batch=1",
      "--check-within=1ms",
      `--check=${words}`,
    );
  };

  await t.step("panels with nothing to show take no room", async () => {
    await awaitText(page, "#headline .status", /^No problems$/);
    assert.deepEqual(
      await page.locator("section:visible").evaluateAll((all) => all.map(({ id }) => id)),
      ["nodes"],
    );
  });

  await t.step(
    "a roll shows as it happens, and is a problem from when it stops until it is undone",
    async () => {
      assert.equal((await (await release("1", "true")).wait()).code, 0);
      await awaitRows(page, "applications", /^shop deployed 1 a, b, c$/);
      await b.mustRun("mkfifo /run/gate");
      await using roll = await release(
        "2",
        "test ! -p /run/gate || { timeout 60 cat /run/gate; false; }",
      );
      await awaitRows(
        page,
        "rolls",
        /^deploy of shop 2 under way holds on 1 of 3 .*\ndeploy of shop 1 done holds on 3 of 3/,
      );
      await assertNone();
      await b.mustRun("echo >/run/gate");
      assert.equal((await roll.wait()).code, 1);
      await awaitProblems(
        /^roll b,a the deploy of shop 2 \(\w+\) has stopped part way, and holds on 1 of 3 nodes\. Next: bluechi ctl history b\n$/,
      );
      await awaitRows(page, "problems", /^roll the deploy of shop 2 /);
      await awaitRows(page, "applications", /^shop deployed 1 b, c\nshop deployed 2 a$/);
    },
  );

  await t.step("the overview is filtered by group and version, and fits a phone", async () => {
    await page.getByRole("link", { name: "@web" }).click();
    await awaitRows(page, "nodes", /^a online .* web \d\S+ just now\nb online [^\n]*$/);
    await page.locator("#applications").getByRole("link", { name: "1", exact: true }).click();
    await awaitRows(page, "nodes", /^b online [^\n]*$/);
    await page.setViewportSize({ width: 360, height: 740 });
    assert.equal(await countTooWide(page), 0);
  });

  await t.step("the metrics have the same problems, and pass promtool", async () => {
    const metrics = await scrape(main);
    await main.mustRun(["promtool", "check", "metrics"], { stdin: metrics });
    assert.deepEqual(
      metrics.match(/^bluechi_problem\{.*/gm),
      ["b", "a"].map((node) => `bluechi_problem{kind="roll",node="${node}",subject="shop"} 1`),
    );
    assert.match(metrics, /^bluechi_unit_restarts_total\{node="a",unit="steady.service"\} 1$/m);
    assert.match(
      metrics,
      /^bluechi_node_filesystem_avail_bytes\{node="c",mountpoint="\/run"\} [1-9]/m,
    );
    assert.match(metrics, /^bluechi_node_info\{node="c",version="\d.*systemd_version="\d/m);
    await main.mustRun("bluechi ctl rollback a,b,c --app shop --settle 0");
    await assertNone();
  });

  await t.step("a roll whose client is killed between two nodes is found too", async () => {
    await b.mustRun(
      "systemd-run -u busy -p Type=notify -p NotifyAccess=all flock /var/lib/bluechi/deployments/lock sh -c 'systemd-notify --ready; sleep infinity'",
    );
    await using roll = await release("3", "true");
    await roll.awaitLine(/^\[a\] /);
    await roll.stop("SIGKILL");
    await awaitProblems(
      /^roll a the deploy of shop 3 .* holds on 1 of 3 nodes/,
      "--threshold waiting=0",
    );
    await b.mustRun("systemctl stop busy; systemctl reset-failed");
    assert.equal((await (await release("3", "true")).wait()).code, 0);
    await assertNone("--threshold waiting=0");
  });

  await t.step("a node and a unit get graphs", async () => {
    await page.goto(`${DASHBOARD_URL}#node=a`);
    await awaitText(page, "#usage figcaption", /^CPU \d+% peak .*\nMemory \d/);
    await page.goto((await dashboard.awaitLine("log in at")).match(/http\S+/)[0]);
    await page.goto(`${DASHBOARD_URL}#node=a&unit=steady.service`);
    await awaitText(page, "h1", /steady.service$/);
    await awaitText(page, "#usage figcaption", /^CPU 0% peak 0%/);
    assert.deepEqual(browser.faults, []);
  });

  await t.step(
    "a node that is silent, offline, flapping or off in its time is one, and --watch follows",
    async () => {
      await using watch = fleet.spawnCtl("problems", "--watch", "--threshold", OF_THE_HOST);
      await watch.awaitLine("No problems");
      await c.systemctl("stop", AGENT);
      await watch.awaitLine(/^offline +c +the agent is not connected/);
      await setClock(c, Date.now() - 3_630_000);
      for (let start = 0; start < 3; start++) {
        await c.systemctl("restart", AGENT);
        await fleet.awaitOnline("c");
      }
      await awaitProblems(
        /^flapping c the link was lost 3 times within 10min\. Next: bluechi ctl logs c bluechi-agent\nclock c the clock is 1h( \S+)? behind.*\n$/,
      );
      await signalDaemon(b, AGENT, "STOP");
      const { code, stdout } = await ctl("problems b");
      assert.deepEqual([code, /^(silent|offline) +b /.test(stdout)], [1, true], stdout);
      await main.systemctl("stop", "bluechi-controller");
      await watch.awaitLine(/^controller +- +.*not running/);
      await signalDaemon(b, AGENT, "CONT");
    },
  );
});
