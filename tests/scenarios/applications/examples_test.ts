// The applications that the manual ships.
import assert from "node:assert/strict";
import { assertOutcome, lines } from "../../support/cli/ctl.ts";
import { copyExample } from "../../support/deploy/application.ts";
import { startStage } from "../../support/deploy/stage.ts";
import { IDLE_SERVICE } from "../../support/fixtures.ts";

Deno.test("the examples", async (t) => {
  await using stage = await startStage(["a", "db"], {
    controllerConfig: "AllowedNodeNames=a,db\n[node a]\nGroups=eu\nAllowDependenciesOn=db",
    // A node has a read-only /proc/sys, and may have no pids controller.
    files: {
      "/etc/containers/containers.conf": "[containers]\ndefault_sysctls=[]\npids_limit=0\n",
    },
  });
  const { fleet, main, a, ctl } = stage;

  await t.step("a service behind nginx, which a typo does not disturb", async () => {
    await copyExample(main, "shop", "/tmp/shop");
    await a.systemctl("start", "nginx");
    const pid = await a.unitProperty("nginx", "MainPID");
    await ctl.expect("deploy a /tmp/shop --settle 0", {
      stdout: /shop\.service restarted, nginx\.service reloaded/,
    });
    const page = "<p>This is a. Prices are in EUR.</p>\n";
    assert.equal(await main.mustRun("curl -fsS http://a:8000/"), page);
    assert.equal(
      await a.mustRun("stat -c '%a %U:%G' /srv/shop /var/lib/shop"),
      lines("750 root:shop", "750 shop:shop"),
    );

    await main.mustRun("sed -i s/listen/lisen/ /tmp/shop/root/etc/nginx/conf.d/*");
    await ctl.expect("deploy a /tmp/shop", {
      code: 1,
      stderr: /unknown directive "lisen".*back in its earlier state/s,
    });
    assert.deepEqual([
      await main.mustRun("curl -fsS http://a:8000/"),
      await a.unitProperty("nginx", "MainPID"),
    ], [page, pid]);
    await ctl.expect("undeploy a shop", {
      stdout: /shop\.service stopped, nginx\.service reloaded/,
    });
    await fleet.waitFor(
      "the port to close",
      async () => (await main.run("curl http://a:8000/")).code === 7,
    );
  });

  await t.step({
    name: "a pod with a secret, which needs a service on another node",
    // Debian 12 has no Quadlet.
    ignore: (await a.run("test -e /usr/libexec/podman/quadlet")).code !== 0,
    async fn() {
      await fleet.node("db").addUnit("database.service", IDLE_SERVICE);
      await a.mustRun(
        `set -e; mkdir -p /tmp/image/bin /var/lib/containers; mount -t tmpfs tmpfs /var/lib/containers
        cp /usr/bin/busybox /tmp/image/bin; for name in sh cat httpd; do ln -s busybox /tmp/image/bin/$name; done
        tar -C /tmp/image -c . | podman import --quiet --change ENV=PATH=/bin - localhost/board`,
      );
      await copyExample(main, "board", "/tmp/board");
      await ctl.expect("deploy a /tmp/board", {
        code: 1,
        stderr: /toml:\d+: .*needs the variable BOARD_DATABASE_PASSWORD/,
      });
      const deploy = () =>
        main.run("BOARD_DATABASE_PASSWORD=swordfish bluechi ctl deploy a /tmp/board --settle 0");
      assertOutcome(await deploy(), { stdout: /board-pod\.service restarted/ });
      assert.equal(await main.mustRun("curl -fsS http://a:8090/"), "<p>The board on a</p>\n");
      assert.equal(
        await a.mustRun("podman exec systemd-board-web cat /run/secrets/database"),
        "swordfish",
      );
      await fleet.node("db").awaitUnit("database", "active");

      await main.mustRun("sed -i s,localhost/board,localhost/Typo, /tmp/board/bluechi.toml");
      assertOutcome(await deploy(), {
        code: 1,
        stderr: /board-web\.service.*back in its earlier state/s,
      });
      await fleet.waitFor(
        "the earlier pod",
        async () => (await main.run("curl -fsS http://a:8090/")).code === 0,
      );
      await ctl.expect("undeploy a board", { stdout: /^Removed board/ });
      assert.equal(await a.mustRun("podman ps -q"), "");
    },
  });
});
