// The units that an operand stands for, in `bluechi ctl` and in the node's own `systemctl`.
import assert from "node:assert/strict";
import { startOnBothSystems } from "../../support/cli/both_systems.ts";
import { ctlOf, jsonLines } from "../../support/cli/ctl.ts";
import type { Node } from "../../support/cluster/mod.ts";

const SERVICE = `[Unit]
StartLimitIntervalSec=0
[Service]
ExecStart=sleep infinity
ExecReload=true
[Install]
WantedBy=keep.target`;

const UNITS = {
  "shop.service": `${SERVICE}\nAlias=store.service`,
  "shop.timer": "[Timer]\nOnCalendar=2099-01-01",
  "shop@.service": SERVICE,
  "a\\x20b.service": SERVICE,
  "caf\\xc3\\xa9.service": SERVICE,
  "v1.2.service": SERVICE,
  "srv-a\\x2db.mount":
    "[Unit]\nStartLimitIntervalSec=0\n[Mount]\nWhat=tmpfs\nWhere=/srv/a-b\nType=tmpfs",
};
const ALL = [
  ...Object.keys(UNITS).filter((name) => !name.includes("@")),
  ...["shop@1.service", "shop@2.service", "shop@x-y.service"],
];

const OPERANDS = [
  ...["shop", "store", "shop.timer", "shop@1", "shop@x/y", "a b", "a\\x20b", "café", "v1.2"],
  ...["/srv/a-b", "//srv/./a-b/", "/dev/null", "/", "sho*", "shop@[12].service", "shop@[!1]*"],
  ...["*.timer", "shop[@:][[:digit:]]*", "shop.?ervice", "a\\x20*"],
];

/** One of each kind: an alias, an instance that needs escaping, a path and a glob. */
const MIXED = ["store", "shop@x/y", "a b", "shop@[12]*"];
const PATH = "/srv/a-b";

/** What a verb can change about each unit, relative to its state before. */
async function states(node: Node) {
  const properties = "Id,ActiveState,FreezerState,UnitFileState,CPUWeight,InvocationID,ExecReload";
  const text = await node.systemctl("show", `--property=${properties}`, ...ALL);
  return text.split("\n\n").map((block) =>
    new Map(block.split("\n").map((it) => it.split(/=(.*)/)))
  );
}

/** Puts every unit into the state that `prepare` asks for, acts, and tells what has changed. */
async function effectOf(
  node: Node,
  prepare: string[][],
  act: () => Promise<{ code: number; stderr: string }>,
) {
  for (const words of prepare) await node.run(["systemctl", ...words]);
  const before = await states(node);
  const { code, stderr } = await act();
  assert.equal(code, 0, stderr);
  return (await states(node)).flatMap((after, at) =>
    [...after].filter(([name, value]) => before[at].get(name) !== value)
      .map(([name, value]) => `${ALL[at]} ${name} ${/^(Invoc|Exec)/.test(name) ? "" : value}`)
  );
}

const RUNNING = [["start", ...ALL]];
const SERVICES = ALL.filter((name) => name.endsWith(".service"));
const FILES = ["shop@x-y", "a b", "v1.2"];

/** Each verb with its operands, and the `systemctl` lines that come before it. */
const CHANGES: [words: string[], prepare: string[][]][] = [
  [["start", ...MIXED, PATH], [["stop", ...ALL], ["start", "shop@2"]]],
  [["stop", ...MIXED, PATH], RUNNING],
  [["restart", ...MIXED, PATH], RUNNING],
  [["try-restart", ...MIXED], RUNNING],
  [["reload", ...MIXED], RUNNING],
  [["reload-or-restart", ...MIXED], RUNNING],
  [["freeze", ...MIXED], [["thaw", ...SERVICES]]],
  [["thaw", ...MIXED], [["freeze", ...SERVICES]]],
  [["set-property", "--runtime", "shop@[12]*", "CPUWeight=7"], [["thaw", ...SERVICES], [
    "set-property",
    "--runtime",
    "shop@*",
    "CPUWeight=",
  ]]],
  [["set-property", "--runtime", "store", "CPUWeight=7"], [[
    "set-property",
    "--runtime",
    "shop",
    "CPUWeight=",
  ]]],
  [["enable", ...FILES], [["disable", ...FILES]]],
  [["disable", ...FILES], [["enable", ...FILES]]],
  [["mask", "--runtime", "shop@x-y"], [["unmask", "--runtime", "shop@x-y"]]],
  [["unmask", "--runtime", "shop@x-y"], [["mask", "--runtime", "shop@x-y"]]],
];

Deno.test("an operand stands for the units that it does in systemctl", async (t) => {
  await using fleet = await startOnBothSystems(UNITS);
  const ctl = ctlOf(fleet);

  for (const node of fleet.nodes.slice(1)) {
    const on = node.name;
    const ours = (verb: string, ...words: string[]) => ctl.run(`${verb} ${on}`, ...words);
    await node.addUnit("keep.target", `[Unit]\nAfter=${ALL.join(" ").replaceAll("\\", "\\\\")}`);
    await node.systemctl("enable", "shop");
    await node.systemctl("start", "keep.target", ...ALL);

    await t.step(`in show, on ${on}`, async () => {
      const ids = ({ stdout }) => stdout.split("\n").filter(Boolean).sort();
      for (const operand of OPERANDS) {
        const words = ["--value", "--property=Id", operand];
        const [mine, theirs] = await Promise.all([
          ours("show", ...words),
          node.run(["systemctl", "show", ...words]),
        ]);
        assert.ok(ids(theirs).length > 0, operand);
        assert.deepEqual([operand, ids(mine)], [operand, ids(theirs)], mine.stderr);
      }
    });

    await t.step(`in the other verbs that look, on ${on}`, async () => {
      const operands = [...MIXED, PATH];
      const ids = (await node.systemctl("show", "--value", "-pId", ...operands)).split(/\n+/)
        .sort();
      const rows = JSON.parse((await ours("status", "--json", ...operands)).stdout);
      assert.deepEqual(rows.map(({ name }) => name).sort(), ids);
      assert.match((await ours("status", "shop@[12]*")).stdout, /^shop@1\.service\t.*\nshop@2/m);
      assert.equal(
        JSON.parse((await ours("wait", "--json", ...operands)).stdout).length,
        ids.length,
      );
      const files = ["shop", "store", "shop@1", "a b"];
      for (
        const words of [["is-active", ...operands], ["is-failed", ...operands], [
          "is-enabled",
          ...files.slice(0, 2),
        ], ["is-enabled", ...files.slice(2)]]
      ) {
        const [mine, theirs] = [await ours(...words), await node.run(["systemctl", ...words])];
        // With a glob, ours names each unit.
        assert.deepEqual([mine.code, mine.stdout.replace(/^\S+: /gm, "")], [
          theirs.code,
          theirs.stdout,
        ]);
      }
    });

    await t.step(`in the verbs that change, on ${on}`, async () => {
      for (const [words, prepare] of CHANGES) {
        const expected = await effectOf(node, prepare, () => node.run(["systemctl", ...words]));
        assert.ok(expected.length > 0, String(words));
        assert.deepEqual([words, await effectOf(node, prepare, () => ours(...words))], [
          words,
          expected,
        ]);
      }
    });

    await t.step(`in kill and reset-failed, on ${on}`, async () => {
      await node.systemctl("start", ...ALL);
      const hit = (await node.systemctl("show", "--value", "-pId", ...MIXED)).split(/\n+/).sort();
      const failed = async () =>
        (await states(node)).filter((it) => it.get("ActiveState") === "failed").map((it) =>
          it.get("Id")
        ).sort();
      assert.equal((await ours("kill", "--signal=KILL", ...MIXED)).code, 0);
      for (const unit of hit) await node.awaitUnit(unit, "failed");
      assert.deepEqual(await failed(), hit);
      assert.equal((await ours("reset-failed", ...MIXED)).code, 0);
      assert.deepEqual(await failed(), []);
    });
  }

  const node = fleet.node("new");

  await t.step("monitor follows an alias and a glob, and nothing else", async () => {
    await node.systemctl("stop", ...ALL);
    await node.systemctl("start", "shop@2");
    await using monitor = ctl.spawn("monitor --json new store shop@[12]*");
    await monitor.awaitLine(/"state".*"shop@2/);
    await monitor.awaitLine(/"state".*"shop\.service/);
    for (const unit of ["v1.2", "shop@1", "shop"]) await node.systemctl("start", unit);
    await monitor.awaitLine(/"shop\.service".*"sub":"running"/);
    const running = jsonLines(monitor.stdout.replace(/[^\n]*$/, "")).filter(({ sub }) =>
      sub === "running"
    );
    assert.deepEqual(running.map(({ unit }) => unit), [
      "shop@2.service",
      "shop@1.service",
      "shop.service",
    ]);
  });

  await t.step("a glob that matches nothing fails, and unit files take none", async () => {
    await ctl.expect("stop new nosuch*", {
      code: 1,
      stderr: "bluechi: new: No active or failed unit matches 'nosuch*'\n",
    });
    await ctl.expect("enable new sho*", { code: 1, stderr: /globs match loaded units/ });
    await ctl.expect("stop new sho[z-a]", { code: 1, stderr: /a range in it runs backwards/ });
    assert.equal((await fleet.ctl("stop", "new", "sho*")).code, 1);
    assert.equal(await node.unitProperty("shop.service", "ActiveState"), "active");
  });

  await t.step("list-unit-files matches names, and bluechictl only whole paths", async () => {
    const theirs = await node.systemctl("list-unit-files", "--no-legend", "shop*");
    const ours = await ctl.json("list-unit-files new --filter shop*");
    assert.deepEqual(
      ours.map(({ path }) => path.replace(/.*\//, "")).sort(),
      theirs.match(/^\S+/gm).sort(),
    );
    assert.doesNotMatch(await fleet.mustCtl("list-unit-files", "new", "--filter=shop*"), /shop/);
  });
});
