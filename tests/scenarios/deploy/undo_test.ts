// Deployments that fail, and undo themselves.
import assert from "node:assert/strict";
import { assertOutcome, lines } from "../../support/cli/ctl.ts";
import { shop, shopVersion } from "../../support/deploy/shop.ts";
import { startStage, UNDONE } from "../../support/deploy/stage.ts";
import { IDLE_SERVICE } from "../../support/fixtures.ts";

Deno.test("a first deployment that fails leaves nothing", async () => {
  await using stage = await startStage(["a"]);
  const { a, deploy } = stage;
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

Deno.test("a crash stops the roll, with its cause, and the node returns", async () => {
  await using stage = await startStage(["a", "b"], { shop: "1" });
  const { a, b, deploy, awaitVersion, results } = stage;
  const { code, stderr } = await deploy(
    "b,a",
    shop("2", "echo no such key; sleep 0.1; exit 3"),
    "--batch=1",
    "--settle=20s",
  );
  assert.equal(code, 1);
  assert.match(
    stderr,
    /^bluechi: b: shop\.service did not stay active: it exited with status 3\n/,
  );
  assert.match(stderr, /^\[b\] .*run\[\d+\]: no such key$/m);
  assert.match(stderr, /Failed: +b\nUntouched: a\n$/);
  assert.deepEqual([await shopVersion(a), await results("a")], ["1", []]);
  await awaitVersion(b, "1");
});

Deno.test("a crash loop, a bad unit file and a failed check are undone", async () => {
  await using stage = await startStage(["a"], { shop: "1" });
  const { a, deploy, awaitVersion } = stage;
  const unit = "/etc/systemd/system/shop.service";
  const looping = shop("2", "sleep 0.2; exit 1");
  looping[unit] += "[Service]\nRestart=always\nRestartSec=0\n";
  for (
    const [files, option, cause] of [
      [looping, "--settle=20s", /did not stay active/],
      [
        { ...shop("2"), [unit]: "[Service]\n" },
        "--settle=0",
        /shop\.service cannot be loaded with the new files/,
      ],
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

Deno.test("an old version that no longer runs is not called undone", async () => {
  await using stage = await startStage(["a"], { shop: "1" });
  const { a, deploy, awaitVersion, results } = stage;
  const dropIn = "shop.service.d/damaged.conf";
  await a.addUnit(dropIn, "[Service]\nExecStart=\nExecStart=false");
  const { code, stderr } = await deploy("a", shop("2"), "--settle=20s");
  assert.equal(code, 1);
  assert.match(
    stderr,
    /differs from its earlier state:\n {2}shop\.service is failed \(failed\), and was active\n$/,
  );
  assert.equal((await results("a")).at(-1), "deploy partly-undone");
  assert.match(
    (await stage.fleet.ctl("problems", "a")).stdout,
    /^undo +a +a failed deploy is partly-undone\./,
  );
  await a.mustRun(`rm /etc/systemd/system/${dropIn} && systemctl daemon-reload`);
  await a.systemctl("restart", "shop");
  await awaitVersion(a, "1");
});

Deno.test("a mistyped unit is named, and nothing is restarted", async () => {
  await using stage = await startStage(["a"], { shop: "1" });
  const { a, deploy } = stage;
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

Deno.test("units that went down or came up with a failed deployment return too", async () => {
  await using stage = await startStage(["a"], { shop: "1" });
  const { a, deploy } = stage;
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

Deno.test("an old version that does not come back is not passed over", async () => {
  await using stage = await startStage(["a"], { shop: "1" });
  const { a, deploy } = stage;
  await a.addUnit("shop.service.d/data.conf", "[Service]\nExecStartPre=test ! -e /run/migrated");
  const { stderr } = await deploy("a", shop("2"), "--check=touch /run/migrated; false");
  assert.match(
    stderr,
    /differs from its earlier state:\n {2}shop\.service is failed/,
  );
  await a.mustRun("rm /run/migrated; systemctl start shop");
});
