// A fleet that is moved from an earlier release to this one, a node at a time.
import assert from "node:assert/strict";
import { VERSION } from "../../../shared/text/version.ts";
import { BINARY, type Node, startFleet } from "../../support/cluster/mod.ts";
import { RELEASES } from "../../support/cluster/releases.ts";
import { IDLE_SERVICE } from "../../support/fixtures.ts";
import { doMainJob } from "../../support/packaging/main_job.ts";

const CA = { cwd: "/root" };

const CONTROLLER_CONFIG = `HeartbeatInterval = 500
logLevel=info  # as a person would write it
[node pump]
RequireTLS=yes
AllowDependenciesOn=valve
[node valve]
AllowDependenciesOn=pump`;

for (const release of RELEASES) {
  Deno.test(`a TLS fleet that ${release.version} has set up`, async (t) => {
    await using fleet = await startFleet(["pump", "valve"], {
      ...{ release, start: false, controllerConfig: CONTROLLER_CONFIG },
      files: { "/etc/systemd/system/base.service": IDLE_SERVICE },
    });
    const [main, pump, valve] = fleet.nodes;
    const daemonOf = (node: Node) => node === main ? "controller" : "agent";
    const handOut = async (directory: string, node: Node) => {
      const stdin = await main.mustRun(`tar -cC ${directory} . | base64`, CA);
      await node.mustRun("base64 -d | tar -xC /etc/bluechi", { stdin });
      await node.systemctl("restart", `bluechi-${daemonOf(node)}`);
    };
    const settingsOf = async (node: Node) =>
      (await node.mustRun(["bluechi", daemonOf(node), "--check"])).split("\n");

    /** Installs today's binary, and checks that it reads the node's files as the release did. */
    async function upgrade(node: Node) {
      const before = await settingsOf(node);
      await node.copyIn(BINARY, "/root/bluechi");
      await node.mustRun("/root/bluechi install");
      const after = await settingsOf(node);
      assert.deepEqual(before.filter((line) => !after.includes(line)), []);
      await node.systemctl("restart", `bluechi-${daemonOf(node)}`);
      await node.awaitLog(
        `bluechi-${daemonOf(node)}`,
        `Starting bluechi-${daemonOf(node)} ${VERSION}`,
      );
    }

    let round = 0;
    async function doEverything() {
      await fleet.awaitOnline();
      for (const [holder, target] of [[pump, valve], [valve, pump]]) {
        await doMainJob(fleet, `job-${++round}.service`, holder.name);
        assert.match(await fleet.mustCtl("logs", holder.name, `job-${round}`), /Started/);
        assert.equal(await fleet.mustCtl("run", holder.name, "--", "echo", "hi"), "hi\n");
        const proxy = `bluechi-proxy@${target.name}_base.service`;
        await holder.addUnit(
          "needy.service",
          `[Unit]\nBindsTo=${proxy}\nAfter=${proxy}\n${IDLE_SERVICE}`,
        );
        await holder.systemctl("start", "needy");
        assert.equal(await target.unitProperty("base", "ActiveState"), "active");
        await target.systemctl("stop", "base");
        await holder.awaitUnit("needy", "inactive");
      }
    }

    await main.mustRun("bluechi cert init && bluechi cert issue pump valve", CA);
    await main.mustRun(`bluechi cert issue --controller ${main.ip}`, CA);
    await handOut(`bluechi-ca/controller-${main.ip}`, main);
    for (const node of [pump, valve]) await handOut(`bluechi-ca/node-${node.name}`, node);
    await main.awaitLog("bluechi-controller", `Starting bluechi-controller ${release.version}`);
    await main.awaitLog("bluechi-controller", "Waiting for TLS connection requests on port 842");

    await t.step("its controller works with today's agent", async () => {
      await upgrade(pump);
      await doEverything();
      await main.copyIn(BINARY, "/root/today");
      assert.match(await main.mustRun("/root/today ctl describe pump needy"), /Active: inactive/);
      assert.match(await main.mustRun("/root/today ctl describe pump"), /Link: online/);
    });

    await t.step("today's controller works with its agent", async () => {
      await upgrade(main);
      await doEverything();
      if (release.version !== "0.1.0") return;
      const nodes = JSON.parse(await fleet.mustCtl("list-nodes", "--json"));
      assert.deepEqual(nodes.map(({ version }) => version), [VERSION, null]);
      assert.match(
        await fleet.mustCtl("describe", "valve", "bluechi-agent"),
        /Processes: \d+ \(main\)/,
      );
      assert.match((await fleet.ctl("logs", "valve")).stderr, /its agent is 0.1.0/);
      const { stderr } = await main.run("bluechi ctl upgrade pump,valve /root/bluechi");
      assert.match(stderr, /^bluechi: valve: .* run its "install" once\nNo node was upgraded/);
      assert.match((await main.run("bluechi ctl run valve --stdin cat")).stderr, /upgrade it\n$/);
    });

    await t.step("its CA issues certificates today, which its agent can use", async () => {
      await main.mustRun(`bluechi cert issue --out new --controller ${main.ip}`, CA);
      await main.mustRun("bluechi cert issue --out new valve", CA);
      await handOut(`new/controller-${main.ip}`, main);
      await handOut("new/node-valve", valve);
      await doEverything();
    });
  });
}
