// `--host`, from a laptop that runs no daemon, through a real sshd.
import assert from "node:assert/strict";
import { assertOutcome, lines, startCtlFleet } from "../../support/cli/ctl.ts";
import { Terminal } from "../../support/cli/terminal.ts";
import { scrape, startDashboard } from "../../support/dashboard/running.ts";
import { shop, shopVersion, writeTree } from "../../support/deploy/shop.ts";
import { allowSsh } from "../../support/ssh.ts";

const ANN = { env: { BLUECHI_HOST: "ann@main" } };

Deno.test("ctl and the dashboard through ssh", async (t) => {
  await using fleet = await startCtlFleet(["pump", "laptop"], {
    controller: "ours",
    agent: "ours",
    controllerConfig: "AllowedNodeNames=pump",
    nodes: { laptop: { start: false } },
  });
  const [main, pump, laptop] = fleet.nodes;
  for (const [user, group] of [["ann", "bluechi-operators"], ["vera", "bluechi-viewers"]]) {
    await main.addUser(user, [group]);
    await allowSsh(laptop, [main], user);
  }
  const ctl = (line: string, options = ANN) => laptop.run(`bluechi ctl ${line}`, options);
  const awaitNoSsh = () =>
    fleet.waitFor("ssh to end", async () => (await laptop.run("pgrep -x ssh")).code === 1);

  await t.step(
    "acts with the user's own rights, and under their name in the audit trail",
    async () => {
      assertOutcome(await ctl("-H ann@main:22 start pump ok", {}), { stdout: /result: done/ });
      const uid = (await main.mustRun("id -u ann")).trim();
      await main.awaitLog("bluechi-controller", new RegExp(`^(?=.*StartUnit).*\\buid ${uid}\\b`));
      assertOutcome(await ctl("--host vera@main is-active pump ok"), { stdout: "active\n" });
      assertOutcome(await ctl("--host vera@main stop pump ok"), {
        code: 1,
        stderr: /bluechi-operators/,
      });
      assertOutcome(await ctl("describe pump ok"), { stdout: /Active: active \(running\)/ });
      assertOutcome(await ctl("--host= status"), {
        code: 1,
        stderr: /not running on this machine/,
      });
      await awaitNoSsh();
      assert.equal(await laptop.mustRun("find /tmp -name 'bluechi-ssh-*'"), "");
    },
  );

  await t.step("copies and deploys the laptop's files", async () => {
    await laptop.mustRun("head -c 20M /dev/urandom >/root/big");
    assertOutcome(await ctl("cp /root/big pump:/srv/"), {
      stdout: /^Wrote/,
      stderr: /^20\.0M of files took /,
    });
    assertOutcome(await ctl("cp pump:/srv/big /root/back"), {
      stdout: /^Wrote/,
      stderr: /^20\.0M of files took /,
    });
    await laptop.mustRun("cmp /root/big /root/back");
    await writeTree(laptop, "/root/shop", shop("1"));
    assert.equal((await ctl("deploy pump /root/shop --restart shop")).code, 0);
    assert.equal(await shopVersion(pump), "1");
    assert.equal(JSON.parse((await ctl("history pump --json")).stdout)[0].by, "root@laptop");
  });

  await t.step(
    "passes over what a shell prints, and works with a key that may do nothing else",
    async () => {
      await main.mustRun(
        `sed -i 's/^/restrict,command="echo Welcome; exec systemd-stdio-bridge" /' ~vera/.ssh/authorized_keys`,
      );
      const env = { BLUECHI_HOST: "vera@main", LD_LIBRARY_PATH: "/opt/lib" };
      assertOutcome(await ctl("is-active pump ok", { env }), { stdout: "active\n" });
    },
  );

  await t.step("completes the names that are there", async () => {
    for (const host of [["--host", "ann@main"], ["--host=ann@main"]]) {
      const words = ["bluechi", "__complete", "bluechi", "ctl", ...host, "stop", "pu"];
      assert.equal(await laptop.mustRun(words), "pump\tonline\n");
    }
  });

  await t.step("says in one line why it cannot get there", async () => {
    const failures = [
      ["sam@main", /Permission denied \(publickey/],
      ["ann@main:2", /Connection refused/],
      ["-oProxyCommand=x", /expected \[USER@\]HOST\[:PORT\]/],
    ];
    for (const [host, cause] of failures) {
      const stderr = new RegExp(
        `^bluechi: Cannot reach '${host}' through ssh: .*${cause.source}.*\n$`,
      );
      assertOutcome(await ctl(`--host=${host} status`), { code: 1, stderr });
    }
  });

  await t.step(
    "on a terminal, ssh asks for a password, and Ctrl-C still stops a command",
    async () => {
      await main.addUser("paul", ["bluechi-operators"]);
      await main.mustRun("echo paul:secret | chpasswd");
      await using terminal = await Terminal.open(laptop);
      const begin = async (line: string) => {
        await terminal.type(`clear; bluechi ctl -H paul@main ${line}`, "Enter");
        await terminal.awaitText(/^paul@main's password: *\n\s*$/);
      };
      await begin("status");
      await terminal.type("", "C-c");
      await awaitNoSsh();

      await begin("run pump -- sh -c 'echo began; exec sleep 1234'");
      await terminal.type("secret", "Enter");
      await terminal.awaitText(/^began/m);
      await terminal.type("", "C-c");
      await fleet.waitFor(
        "the command to stop",
        async () => (await pump.run("pgrep -fx 'sleep 1234'")).code === 1,
      );
      await awaitNoSsh();
    },
  );

  await t.step("a stream fails when ssh is lost, and the dashboard comes back", async () => {
    await using monitor = laptop.spawn(["bluechi", "ctl", "monitor"], ANN);
    await using _ = await startDashboard(laptop, ["--host", "ann@main"]);
    const awaitMetric = (line: string) =>
      fleet.waitFor(line, async () => (await scrape(laptop)).includes(lines(line)));
    await monitor.awaitLine("Subscribing");
    await awaitMetric('bluechi_node_online{node="pump"} 1');

    await main.systemctl("stop", "ssh");
    await main.mustRun("pkill -u ann -f systemd-stdio-bridge");
    assertOutcome(await monitor.wait(), {
      code: 1,
      stdout: /^Monitor/,
      stderr: /ssh to ann@main has ended/,
    });
    await awaitMetric("bluechi_controller_up 0");
    await main.systemctl("start", "ssh");
    await awaitMetric("bluechi_controller_up 1");
  });

  await t.step("names the host whose controller is not running", async () => {
    await main.systemctl("stop", "bluechi-controller");
    assertOutcome(await ctl("status"), { code: 1, stderr: /not running on ann@main/ });
  });
});
