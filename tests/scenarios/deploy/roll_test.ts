// What `rollback` undoes when the nodes' histories differ.
import assert from "node:assert/strict";
import { Terminal } from "../../support/cli/terminal.ts";
import { shop } from "../../support/deploy/shop.ts";
import { startStage } from "../../support/deploy/stage.ts";

const NODES = ["a", "b", "c"];

async function startRolledFleet() {
  const stage = await startStage(NODES);
  await stage.deploy("a,b,c", shop("1"));
  const assertVersions = (versions: string) =>
    Promise.all(NODES.map((name, at) => stage.awaitVersion(stage.fleet.node(name), versions[at])));
  return { ...stage, assertVersions };
}

Deno.test("a roll that has stopped part way is undone only where it holds", async () => {
  await using stage = await startRolledFleet();
  const { ctl, deploy, assertVersions } = stage;
  const failsOn = (name) => `--check=[ $(cat /etc/hostname) != ${name} ]`;
  assert.equal((await deploy("a,b,c", shop("2"), "--batch=1", failsOn("b"))).code, 1);
  await ctl.expect("rollback a,b,c --dry-run --batch 1", {
    stdout:
      /^\[a\] Would roll back deployment 2\n.*\[b\] Left alone: .* has failed here\n\[c\] Left alone: .* never reached this node\n$/s,
  });
  await ctl.expect("rollback b", { stdout: /^Left alone/, stderr: /name it with --deployment/ });
  await assertVersions("211");
  await ctl.expect("rollback a,b,c --settle 0", { stdout: /Rolled back deployment 2/ });
  await assertVersions("111");

  // The second try finds the first node up to date, and gets one further.
  for (const name of ["b", "c"]) await deploy("a,b,c", shop("3"), "--batch=1", failsOn(name));
  await assertVersions("331");
  await ctl.expect("rollback a,b,c --settle 0", { stdout: /\[c\] Left alone/ });
  await assertVersions("111");
});

Deno.test("nodes with different last deployments need a yes at a terminal, or a name", async () => {
  await using stage = await startRolledFleet();
  const { main, ctl, deploy, deployTree, assertVersions } = stage;
  await deploy("a", shop("2"));
  await deploy("b", shop("3"));
  await using terminal = await Terminal.open(main);
  await terminal.type("bluechi ctl rollback a,b", "Enter");
  await terminal.awaitText(/a: undo deployment 2.*\n.*b: undo deployment 2.*\nGo on\? \[y\/N\]/);
  await terminal.type("", "Enter");
  await terminal.awaitText(/Nothing was rolled back/);
  await assertVersions("231");
  await terminal.type("clear; bluechi ctl rollback a,b", "Enter");
  await terminal.awaitText(/^Warning[^$#]*Go on\? \[y\/N\]\s*$/);
  await terminal.type("y", "Enter");
  await terminal.awaitText(/Rolled back[^]*Rolled back/);
  await assertVersions("111");

  await deploy("a,b", shop("4"));
  await deployTree("a", { "/etc/note": "later" });
  const { roll } = (await ctl.json("history b")).at(-1);
  await ctl.expect("rollback a,b,c --deployment r0", { code: 1, stderr: /in effect on none/ });
  await ctl.expect(`rollback a,b,c --settle 0 --deployment ${roll}`, {
    stdout: /\[c\] Left alone/,
  });
  await assertVersions("111");
  assert.equal(await stage.a.readFile("/etc/note"), "later");

  // A script is warned, and goes on.
  await ctl.expect("rollback a,b --settle 0", {
    stdout: /Rolled back[^]*Rolled back/,
    stderr: /^Warning: this rollback may not be what you mean/,
  });
});
