// Rollbacks, and the history that they go by.
import assert from "node:assert/strict";
import { assertOutcome, lines } from "../../support/cli/ctl.ts";
import { leftovers, shop, writeTree } from "../../support/deploy/shop.ts";
import { startStage, STORE } from "../../support/deploy/stage.ts";
import { IDLE_SERVICE } from "../../support/fixtures.ts";

Deno.test("rollback goes back one at a time and not over a later edit, and history tells of it", async () => {
  await using stage = await startStage(["b"]);
  const { b, ctl, deploy, awaitVersion } = stage;
  for (const [version, check] of [["1", "true"], ["2", "false"], ["2", "true"], ["3", "true"]]) {
    await deploy("b", shop(version), `--check=${check}`);
  }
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

  const rows = (await ctl.run("history b")).stdout.split("\n");
  assert.match(
    rows[1],
    /^b +1 +\d{4}-\d\d-\d\d [\d:]{8} +root@main +deploy \/tmp\/\S+ +3 +rolled-back$/,
  );
  assert.match(rows[2], /undone: the check has failed/);
  assert.match(rows[7], /rollback deployment 1 +3 +done$/);
});

Deno.test("a target's members count, and go with their files", async () => {
  await using stage = await startStage(["b"]);
  const { main, b, ctl } = stage;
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

Deno.test("a rollback that finds its work done is still recorded", async () => {
  await using stage = await startStage(["b"]);
  const { main, b, ctl } = stage;
  await writeTree(main, "/tmp/tree", { "/etc/hostname": "other\n" });
  await ctl.expect("deploy b /tmp/tree", { stdout: /1 file changed/ });
  await b.writeFile("/etc/hostname", "b\n");
  await ctl.expect("rollback b --force", {
    stdout: /0 files changed/,
    stderr: /had been changed/,
  });
  assert.equal(await leftovers(b), "");
});

Deno.test("what a node keeps is bounded, and one bad record spoils nothing else", async () => {
  await using stage = await startStage(["a"], { shop: "1" });
  const { a, ctl, deploy, results } = stage;
  for (const version of ["2", "3"]) await deploy("a", shop(version));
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
