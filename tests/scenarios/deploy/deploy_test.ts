// Deployments that succeed, and those that are refused.
import assert from "node:assert/strict";
import { assertOutcome, lines } from "../../support/cli/ctl.ts";
import { shop, writeTree } from "../../support/deploy/shop.ts";
import { startStage, STORE, UNDONE } from "../../support/deploy/stage.ts";

Deno.test("a deployment writes the files and starts the service, and a repeat does nothing", async () => {
  await using stage = await startStage(["a", "b"]);
  const { a, b, deploy, awaitVersion } = stage;
  assertOutcome(await deploy("a,b", shop("1"), "--batch=1"), {
    stdout: lines(
      "[a] Deployment 1: 3 files changed, shop.service restarted",
      "[b] Deployment 1: 3 files changed, shop.service restarted",
    ),
  });
  for (const node of [a, b]) await awaitVersion(node, "1");
  const invocation = await a.unitProperty("shop", "InvocationID");
  assertOutcome(await deploy("a", shop("1")), {
    stdout: lines("Up to date"),
    stderr: /nothing was restarted/,
  });
  assert.equal(await a.unitProperty("shop", "InvocationID"), invocation);
});

Deno.test("a dry run shows each node's diff", async () => {
  await using stage = await startStage(["a", "b"], { shop: "1" });
  const { a, b, deploy, awaitVersion } = stage;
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
    stderr: /^\[b\] No file differs/,
  });
  await b.writeFile("/etc/shop/shop.conf", "conf 1\n");
  await awaitVersion(a, "1");
});

Deno.test("what cannot work is refused before anything is changed", async () => {
  await using stage = await startStage(["a"], { shop: "1" });
  const { a, deploy, awaitVersion } = stage;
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
      [`${STORE}/1/record.json`]: /keeps there what an undo needs/,
    })
  ) {
    const { code, stderr } = await deploy("a", { ...shop("2"), [path]: "x".repeat(20_000) });
    assert.deepEqual([code, cause.test(stderr), stderr.endsWith("Nothing was changed\n")], [
      1,
      true,
      true,
    ], stderr);
  }
  await awaitVersion(a, "1");
  assert.equal(await a.unitProperty("shop", "InvocationID"), before);
});

Deno.test("links, modes, owners and odd names survive both ways", async () => {
  await using stage = await startStage(["a"], { shop: "1" });
  const { main, a, ctl } = stage;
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
  await ctl.expect("deploy a /tmp/tree", {
    stdout: /6 files changed\n/,
    stderr: /readable by all/,
  });
  assert.match(
    await listing(),
    /link 777 root:root shop\.conf\n.*shop\.conf 644 daemon:adm \n.*\/usr\/lib\/shop\/x 644/s,
  );
  await ctl.expect("rollback a", { stdout: /6 files changed\n/, stderr: /was not restarted/ });
  assert.equal(await listing(), before);
});
