// Who may call what, as real users on both buses, and what the journal keeps of it.
import assert from "node:assert/strict";
import { Node as NodeApi } from "../../../shared/api/contract.generated.ts";
import { type Node, startFleet, waitFor } from "../../support/cluster/mod.ts";
import { CONTROLLER } from "../../support/fixtures.ts";
import { clientOf } from "../../support/security/client_of.ts";

const NAME = "org.eclipse.bluechi";
const ROOT = "/org/eclipse/bluechi";
const START = `${NAME} ${ROOT}/node/main ${NAME}.Node StartUnit ss idle.service replace`;
const NEEDS_OPERATOR = { errorName: /AccessDenied/, message: /group bluechi-operators/ };

/** The audit entries that match, once there are this many. */
function audited(node: Node, count: number, ...matches: string[]) {
  return waitFor(`${count} audit entries with ${matches}`, async () => {
    const json = await node.mustRun(["journalctl", "-qao", "json", "BLUECHI_AUDIT=1", ...matches]);
    const entries = json.split("\n").filter(Boolean).map((line) => JSON.parse(line));
    return entries.length >= count && entries;
  }, { explain: () => node.report() });
}

for (const bus of ["dbus-broker", "dbus-daemon"] as const) {
  Deno.test(`access and audit under ${bus}`, async (t) => {
    await using fleet = await startFleet(["main"], {
      ...{ bus, controller: "ours", agent: "ours", ctl: "ours" },
      controllerConfig: "AllowedNodeNames=main,away",
      files: { "/etc/systemd/system/idle.service": "[Service]\nExecStart=sleep infinity\n" },
    });
    const { main } = fleet;
    await main.addUser("olga", ["bluechi-operators"]);
    await main.addUser("vera", ["bluechi-viewers"]);
    await main.addUser("vic", ["bluechi-viewers"]);
    await main.addUser("sam");
    const uidOf = async (user: string) => (await main.mustRun(["id", "-u", user])).trim();
    await using olga = await clientOf(main, "olga");
    await using vera = await clientOf(main, "vera");

    await t.step("a stranger gets nothing, and is told which group to join", async () => {
      for (const [command, group] of [["list-units", "viewers"], ["stop main idle", "operators"]]) {
        const { code, stderr } = await main.run(`bluechi ctl ${command}`, { user: "sam" });
        assert.notEqual(code, 0);
        assert.match(stderr, new RegExp(`bluechi-(${group}|viewers)`));
      }
      assert.match((await main.run(`busctl call ${START}`, { user: "sam" })).stderr, /denied/i);
    });

    await t.step("a viewer lists, reads and monitors", async () => {
      assert.equal((await vera.controller.ListNodes()).length, 2);
      const status = await main.mustRun(`bluechi ctl status main ${CONTROLLER}`, { user: "vera" });
      assert.match(status, /running/);
      const property = `busctl get-property ${NAME}.Agent ${ROOT} ${NAME}.Agent Status`;
      assert.match(await main.mustRun(property, { user: "vera" }), /online/);

      const monitor = vera.monitor(await vera.controller.CreateMonitor());
      const states: string[] = [];
      await monitor.on("UnitStateChanged", (_node, _unit, state) => states.push(state));
      await monitor.Subscribe("main", "idle.service");
      await olga.node("main").StartUnit("idle.service", "replace");
      await waitFor("the viewer to see it start", () => states.includes("active"));
    });

    await t.step("a viewer changes nothing, on the controller or the agent", async () => {
      const reads = /^(List|Get)/;
      for (const { name, harmless } of Object.values(NodeApi.methods)) {
        assert.equal(harmless, reads.test(name), name);
      }
      await assert.rejects(vera.node("main").StopUnit("idle.service", "replace"), NEEDS_OPERATOR);
      await assert.rejects(vera.node("away").StopUnit("idle.service", "replace"), NEEDS_OPERATOR);
      await assert.rejects(vera.controller.SetLogLevel("DEBUG"), NEEDS_OPERATOR);
      const move =
        `busctl call ${NAME}.Agent ${ROOT} ${NAME}.Agent SwitchController s unix:path=/x`;
      assert.match((await main.run(move, { user: "vera" })).stderr, /denied/i);
      assert.equal(await main.unitProperty("idle.service", "ActiveState"), "active");
      assert.equal((await fleet.statuses()).main, "online");
    });

    await t.step("a viewer cannot close or change another user's monitor", async () => {
      await using vic = await clientOf(main, "vic");
      const path = await vera.controller.CreateMonitor();
      const id = await vera.monitor(path).Subscribe("main", "idle.service");
      const theirs = vic.monitor(path);
      await assert.rejects(theirs.Subscribe("*", "*"), NEEDS_OPERATOR);
      await assert.rejects(theirs.SubscribeList("*", ["*"]), NEEDS_OPERATOR);
      await assert.rejects(theirs.Unsubscribe(id), NEEDS_OPERATOR);
      await assert.rejects(theirs.AddPeer(":1.1"), NEEDS_OPERATOR);
      await assert.rejects(theirs.RemovePeer(1, "no"), NEEDS_OPERATOR);
      await assert.rejects(theirs.Close(), NEEDS_OPERATOR);
      await vera.monitor(path).Unsubscribe(id);
      await olga.monitor(path).Close();
    });

    await t.step("a group that only the process has counts, as a service's does", async () => {
      const run = "systemd-run --pipe --quiet -p User=sam -p SupplementaryGroups=bluechi-operators";
      await main.mustRun(`${run} busctl call ${START}`);
    });

    await t.step("each change leaves one entry, and a read leaves none", async () => {
      const pid = await main.mustRun(`echo $$; exec busctl -q call ${START}`, { user: "olga" });
      const [entry, ...others] = await audited(main, 1, `BLUECHI_PID=${pid.trim()}`);
      assert.deepEqual(others, []);
      assert.deepEqual(
        ["UID", "NODE", "UNIT", "ACTION", "OUTCOME"].map((field) => entry[`BLUECHI_${field}`]),
        [await uidOf("olga"), "main", "idle.service", "StartUnit", "ok"],
      );
      const ofViewer = await audited(main, 4, `BLUECHI_UID=${await uidOf("vera")}`);
      assert.deepEqual(
        ofViewer.map((it) => `${it.BLUECHI_ACTION} ${it.BLUECHI_OUTCOME.split(".").pop()}`).sort(),
        ["SetLogLevel", "StopUnit", "StopUnit", "SwitchController"].map((it) =>
          `${it} AccessDenied`
        ),
      );
    });

    await t.step("a call that fails is recorded with its error", async () => {
      await assert.rejects(olga.node("main").StartUnit("absent.service", "replace"));
      await assert.rejects(olga.node("away").StartUnit("absent.service", "replace"));
      const entries = await audited(main, 2, "BLUECHI_UNIT=absent.service");
      assert.match(entries[0].BLUECHI_OUTCOME, /NoSuchUnit/);
      assert.match(entries[1].BLUECHI_OUTCOME, /Offline/);
    });

    await t.step("a name cannot forge an entry or drive a terminal", async () => {
      await assert.rejects(olga.node("main").FreezeUnit("a\nBLUECHI_UID=0\n\n\x1b[2J\u202e"));
      const [entry, ...others] = await audited(main, 1, "BLUECHI_ACTION=FreezeUnit");
      assert.deepEqual(others, []);
      assert.equal(entry.BLUECHI_UID, await uidOf("olga"));
      assert.equal(entry.BLUECHI_UNIT, "a\\x0aBLUECHI_UID=0\\x0a\\x0a\\x1b[2J\\u202e");
      assert.match(entry.MESSAGE, /^[ -~]+$/);
    });

    // The journal's limit does not depend on the bus, so one run is enough.
    await t.step({
      name: "neither a busy operator nor a refused viewer costs an entry",
      ignore: bus === "dbus-daemon",
      async fn() {
        // journald multiplies its limit by at most 6.
        await main.writeFile(
          "/etc/systemd/journald.conf.d/low.conf",
          "[Journal]\nRateLimitBurst=100",
        );
        await main.systemctl("restart", "systemd-journald.service");
        for (let round = 0; round < 20; round++) {
          await Promise.allSettled([olga, vera].flatMap((client) => {
            return Array.from({ length: 50 }, () => client.node("main").ThawUnit("absent.service"));
          }));
        }
        const thawed = async (user: string, count: number) =>
          await audited(main, count, "BLUECHI_ACTION=ThawUnit", `BLUECHI_UID=${await uidOf(user)}`);
        assert.equal((await thawed("olga", 1000)).length, 1000);
        assert.ok((await thawed("vera", 1)).length < 200);
      },
    });
  });
}
