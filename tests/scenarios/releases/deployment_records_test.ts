// What an earlier release has recorded of its deployments, once today's binary is installed.
import assert from "node:assert/strict";
import { type Node, startFleet } from "../../support/cluster/mod.ts";
import { installShop, leftovers, shop, shopVersion, writeTree } from "../../support/deploy/shop.ts";
import { assertHas } from "../../support/releases/answers.ts";
import { ctlFrom, installToday } from "../../support/releases/programs.ts";
import { releasesSince } from "../../support/releases/since.ts";

const PENDING = "/var/lib/bluechi/deployments/pending";
const LIST_FILES = `for it in /etc/shop /opt/shop /etc/systemd/system/shop.service /etc/till; do
  [ ! -e $it ] || find $it -printf '%p %y %m %u:%g %l\\n' -type f -exec sha256sum {} +
done | sort`;

const summary = (history) => history.map(({ id, kind, result }) => `${id} ${kind} ${result}`);

for (const release of releasesSince("0.2.0")) {
  Deno.test(`deployments that ${release.version} has ended`, async (t) => {
    await using fleet = await startFleet(["main"], { release });
    const { main } = fleet;
    const ctl = ctlFrom(main);
    const deploy = async (files, { link = "shop.conf", check = "true" } = {}) => {
      await writeTree(main, "/tmp/tree", files);
      await main.mustRun(["ln", "-s", link, "/tmp/tree/etc/shop/link"]);
      return (await ctl.run("deploy main /tmp/tree --restart shop --settle 0 --check", check)).code;
    };
    const awaitShop = (version) =>
      fleet.waitFor(`shop ${version}`, async () => await shopVersion(main) === version);
    const listFiles = () => main.mustRun(LIST_FILES);

    // A record of each kind: one that creates, one that replaces, one undone, one rolled back.
    await main.writeFile("/etc/till", "by hand\n", 0o640);
    await main.mustRun("chown daemon:adm /etc/till");
    const bare = await listFiles();
    assert.equal(await deploy(shop("1")), 0);
    const first = await listFiles();
    assert.equal(await deploy({ ...shop("2"), "/etc/till": "2\n" }, { link: "../till" }), 0);
    const second = await listFiles();
    assert.equal(await deploy(shop("3"), { check: "false" }), 1);
    assert.equal(await deploy(shop("4")), 0);
    await ctl.text("rollback main --settle 0");
    assert.equal(await deploy({ ...shop("6"), "/etc/shop/more/it's new": "" }), 0);
    const [text, json] = [await ctl.text("history main"), await ctl.json("history main")];
    await installToday(main);
    await fleet.awaitOnline();

    await t.step("are listed as they were", async () => {
      assert.deepEqual(summary(json), [
        "1 deploy done",
        "2 deploy done",
        "3 deploy undone",
        "4 deploy rolled-back",
        "5 rollback done",
        "6 deploy done",
      ]);
      // A cause that is on the disk is data, so it must come back word for word.
      assertHas(await ctl.json("history main"), json);
      assert.equal(await ctl.text("history main"), text);
    });

    await t.step("are rolled back in turn, with their modes, owners and links", async () => {
      for (const [id, files, version] of [[6, second, "2"], [2, first, "1"]]) {
        assertHas(await ctl.json("rollback main --settle 0"), [{ undoes: id, result: "done" }]);
        assert.equal(await listFiles(), files);
        await awaitShop(version);
      }
    });

    await t.step("down to the first, whose files go and whose service stops", async () => {
      assertHas(await ctl.json("rollback main"), [{ undoes: 1, stopped: ["shop.service"] }]);
      assert.equal(await listFiles(), bare);
      assert.equal(await main.unitProperty("shop", "ActiveState"), "inactive");
      assert.equal((await ctl.run("rollback main")).code, 1);
    });

    await t.step("and today's records follow them", async () => {
      assert.equal(await deploy(shop("10")), 0);
      await awaitShop("10");
      assert.deepEqual(summary(await ctl.json("history main")), [
        "1 deploy rolled-back",
        "2 deploy rolled-back",
        "3 deploy undone",
        "4 deploy rolled-back",
        "5 rollback done",
        "6 deploy rolled-back",
        "7 rollback done",
        "8 rollback done",
        "9 rollback done",
        "10 deploy done",
      ]);
    });
  });

  Deno.test(`a deployment that ${release.version} has left pending`, async (t) => {
    await using fleet = await startFleet(["a", "b"], {
      release,
      nodes: { main: { release: undefined, base: release.base } },
    });
    const [main, a, b] = fleet.nodes;
    const ctl = ctlFrom(main);
    await writeTree(main, "/tmp/shop", { ...shop("1"), "/etc/shop/more/new": "" });
    await writeTree(main, "/tmp/other", { "/etc/other": "" });

    /** Installs today's binary during the check, so that it is what the node boots. */
    async function cutDuringCheck(node: Node) {
      await installShop(node, "0");
      await using _ = ctl.spawn(
        `deploy ${node.name} /tmp/shop --restart shop --settle 0 --confirm-within 5min --check`,
        "touch /run/checking; sleep infinity",
      );
      await fleet.waitFor("the check", () => node.mustRun("ls /run/checking"));
      await installToday(node);
      await fleet.waitFor("the new shop", async () => await shopVersion(node) === "1");
      await node.mustRun(["test", "-d", PENDING]);
      await node.powerOff();
      await node.powerOn();
      await fleet.waitFor(`${node.name} to answer`, () => ctl.text(`history ${node.name}`));
    }

    async function assertUndone(node: Node) {
      await fleet.waitFor("the old shop", async () => await shopVersion(node) === "0");
      assert.equal(await node.mustRun("ls -A /etc/shop"), "shop.conf\n");
      await fleet.waitFor("no leftovers", async () => await leftovers(node) === "");
    }

    // Else b's boot would leave nothing for its next deployment to do.
    await b.systemctl("mask", "bluechi-recover.service");
    await Promise.all([a, b].map(cutDuringCheck));

    await t.step("is undone at boot, before the service starts", async () => {
      await assertUndone(a);
      assert.equal((await a.journal("shop")).match(/^Started/gm)?.length, 1);
      assert.deepEqual(summary(await ctl.json("history a")), ["1 deploy undone"]);
    });

    await t.step("or else by the next deployment", async () => {
      await fleet.waitFor("the unconfirmed shop", async () => await shopVersion(b) === "1");
      assert.deepEqual(summary(await ctl.json("history b")), ["1 deploy pending"]);
      await ctl.text("deploy b /tmp/other");
      await assertUndone(b);
      assert.deepEqual(summary(await ctl.json("history b")), ["1 deploy undone", "2 deploy done"]);
    });
  });
}
