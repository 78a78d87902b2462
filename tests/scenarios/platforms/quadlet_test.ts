// Containers and pods that Quadlet makes units of, run by a real podman.
import assert from "node:assert/strict";
import { startFleet } from "../../support/cluster/mod.ts";
import { IDLE_SERVICE } from "../../support/fixtures.ts";

const container = (word: string, place: string) =>
  `[Container]
Image=localhost/box
Pull=never
${place}
Exec=sh -c "echo ${word}; trap exit TERM; sleep 1000 & wait"
`;

const FILES = {
  "/etc/containers/systemd/box.container": container("in-box", "Network=none"),
  "/etc/containers/systemd/cell.pod": "[Pod]\nNetwork=none\n",
  "/etc/containers/systemd/arm.container": container("in-pod", "Pod=cell.pod"),
  // A node has a read-only /proc/sys, and may have no pids controller.
  "/etc/containers/containers.conf": "[containers]\ndefault_sysctls=[]\npids_limit=0\n",
};

const IMPORT_IMAGE = `set -e
mkdir -p /srv/box/bin /var/lib/containers
mount -t tmpfs tmpfs /var/lib/containers
cp /usr/bin/busybox /srv/box/bin
for name in sh sleep; do ln -s busybox /srv/box/bin/$name; done
tar -C /srv/box -cf /srv/box.tar .
podman import --quiet /srv/box.tar localhost/box
systemctl daemon-reload`;

Deno.test("Quadlet", async (t) => {
  await using fleet = await startFleet(["main", "pump"], {
    ...{ controller: "ours", agent: "ours", ctl: "ours" },
    controllerConfig: "[node main]\nAllowDependenciesOn=pump",
    nodes: { pump: { files: FILES } },
  });
  const [main, pump] = fleet.nodes;
  const [podman] = /\d+/.exec(await pump.mustRun("podman --version"));
  // Debian 12 has podman 4.3, from before Quadlet.
  const ignore = Number(podman) < 5;
  if (!ignore) await pump.mustRun(IMPORT_IMAGE);
  const running = () => pump.mustRun("podman ps --format '{{.Names}}' --filter name=^systemd-");

  await t.step({
    name: "a container that a command has started outlives it",
    ignore,
    async fn() {
      const line = "podman run -d --name free --network none --pull never localhost/box sleep 1000";
      const { code, stderr } = await main.run(`bluechi ctl run pump -- ${line}`);
      assert.deepEqual([code, /left running.*conmon/.test(stderr)], [0, false], stderr);
      await fleet.waitFor(
        "the command to go",
        async () =>
          await pump.systemctl("list-units", "--all", "--no-legend", "bluechi-run-*") === "",
      );
      assert.match(await pump.mustRun("cat /proc/$(pgrep -x conmon)/cgroup"), /libpod-conmon/);
      await pump.mustRun("podman exec free sh -c : && podman rm -ft0 free");
    },
  });

  const cases = [
    { unit: "box.service", logging: "box.service", word: "in-box", name: "systemd-box" },
    { unit: "cell-pod.service", logging: "arm.service", word: "in-pod", name: "systemd-arm" },
  ];
  for (const { unit, logging, word, name } of cases) {
    const awaitRunning = (wanted: boolean) =>
      fleet.waitFor(name, async () => (await running()).includes(name) === wanted);

    await t.step({
      ignore,
      name: `${unit} is started, followed and stopped`,
      async fn() {
        await using logs = main.spawn(["bluechi", "ctl", "logs", "pump", logging, "--follow"]);
        await main.mustRun(["bluechi", "ctl", "start", "pump", unit]);
        await logs.awaitLine(new RegExp(`${name}.*: ${word}$`));
        await awaitRunning(true);
        await main.mustRun(["bluechi", "ctl", "stop", "pump", unit]);
        await awaitRunning(false);
      },
    });

    await t.step({
      ignore,
      name: `${unit} is the target of another node's dependency`,
      async fn() {
        const proxy = `bluechi-proxy@pump_${unit}`;
        await main.addUnit(
          "user.service",
          `[Unit]\nBindsTo=${proxy}\nAfter=${proxy}\n${IDLE_SERVICE}`,
        );
        await main.systemctl("start", "user.service");
        assert.equal(await pump.unitProperty(unit, "ActiveState"), "active");
        await awaitRunning(true);
        await pump.systemctl("stop", unit);
        await main.awaitUnit("user.service", "inactive");
      },
    });
  }
});
