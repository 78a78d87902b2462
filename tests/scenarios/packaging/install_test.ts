import assert from "node:assert/strict";
import { versionLine } from "../../../shared/text/version.ts";
import { BINARY, mustRun, startFleet } from "../../support/cluster/mod.ts";
import { configureAndStart, doMainJob } from "../../support/packaging/main_job.ts";

/** Every file that a node has written outside /srv/image, with the time of its last change. */
async function snapshot(node) {
  const list = ["-path", "./srv/image", "-prune", "-o", "!", "-type", "d", "-printf", "%p %C@\n"];
  const onDisk = await mustRun(["find", ".", ...list], { cwd: node.writtenFiles });
  return onDisk + await node.mustRun("find /tmp /var/tmp /var/cache");
}

Deno.test("the binary, copied alone to nodes without Deno or Node.js,", async (t) => {
  await using fleet = await startFleet(["pump"], { install: false });
  const [main, pump] = fleet.nodes;
  for (const node of fleet.nodes) await node.copyIn(BINARY, "/opt/bluechi");
  const installer = ["/opt/bluechi", "install"];

  await t.step("writes only under --root, readable by all whatever the umask", async () => {
    const before = await snapshot(main);
    await main.mustRun("umask 077; /opt/bluechi install --root /srv/image");
    assert.equal(await snapshot(main), before);
    assert.equal(await main.mustRun("find /srv/image ! -perm -o=r -o -perm /go=w"), "");
    await main.mustRun("/opt/bluechi uninstall --root /srv/image");
    assert.equal(await main.mustRun("find /srv/image ! -type d"), "");
  });

  await t.step("refuses a root that it cannot keep to, and writes nothing", async () => {
    await main.mustRun("mkdir -p /srv/linked /srv/elsewhere; ln -s /srv/elsewhere /srv/linked/etc");
    await main.addUser("guest");
    const refusals = [
      [["--root", "/srv/linked"], /\/srv\/linked\/etc leads to \/srv\/elsewhere, outside/],
      [["--root", ""], /--root is empty/],
      [["--root", "/etc/passwd"], /Cannot create \/etc\/passwd\/usr: Not a directory/],
      [["--root", "/srv/linked/x"], /Cannot create \/srv\/linked\/x: Permission denied/, "guest"],
      [[], /Only root can change this machine: use sudo/, "guest"],
    ];
    for (const [args, message, user] of refusals) {
      const { code, stderr } = await main.run([...installer, ...args], { user });
      assert.match(stderr, message);
      assert.deepEqual([code, stderr.split("\n").length], [1, 2]);
    }
    assert.equal(
      await main.mustRun("find /srv/linked /srv/elsewhere -mindepth 1"),
      "/srv/linked/etc\n",
    );
  });

  await t.step("starts for any user, several at once, whatever the surroundings", async () => {
    await main.writeFile("/srv/project/deno.json", "not JSON");
    await main.writeFile("/srv/project/package.json", "not JSON");
    const env = {
      HOME: "/nowhere",
      DENO_DIR: "/proc/nowhere",
      DENO_V8_FLAGS: "--no-such-flag",
      NODE_OPTIONS: "--require /nowhere.js",
    };
    const runs = ["root", "root", "guest", "guest"].map((user) =>
      main.run(["/opt/bluechi", "--version"], { user, env, cwd: "/srv/project" })
    );
    for (const outcome of await Promise.all(runs)) {
      assert.deepEqual(outcome, { code: 0, stdout: `${versionLine("bluechi")}\n`, stderr: "" });
    }
    const onTerminal = ["script", "-qc", "/opt/bluechi --version", "/dev/null"];
    assert.equal(
      await main.mustRun(onTerminal, { user: "guest" }),
      `${versionLine("bluechi")}\r\n`,
    );
    const unpacked = "find /var/cache /var/tmp -maxdepth 1 -name 'bluechi-*' ! -perm 700";
    assert.equal(await main.mustRun(unpacked), "");
  });

  await t.step("runs every role with no installation", async () => {
    // Without a policy the system bus would let nobody own a name.
    const bus = "unix:path=/tmp/bus";
    await using daemon = main.spawn([
      "dbus-daemon",
      "--session",
      `--address=${bus}`,
      "--print-address",
    ]);
    await daemon.awaitLine(bus);
    const options = { env: { DBUS_SYSTEM_BUS_ADDRESS: bus } };
    const bluechi = (...args) => ["/opt/bluechi", ...args];
    await main.writeFile(
      "/tmp/alone.conf",
      "[bluechi-controller]\nAllowedNodeNames=main\n[node main]\nAllowDependenciesOn=main\n",
    );
    await using _controller = main.spawn(bluechi("controller", "-c", "/tmp/alone.conf"), options);
    await using _agent = main.spawn(bluechi("agent"), options);
    await main.mustRun(bluechi("is-online", "node", "main", "--wait=30000"), options);
    await main.addUnits({
      "idle.service": "[Service]\nExecStart=sleep infinity",
      "bluechi-dep@.service": await Deno.readTextFile(
        new URL("../../../dist/root/usr/lib/systemd/system/bluechi-dep@.service", import.meta.url),
      ),
    });
    await main.mustRun(bluechi("proxy", "create", "main_idle.service"), options);
    assert.equal(await main.unitProperty("idle.service", "ActiveState"), "active");
    await main.mustRun(bluechi("ctl", "stop", "main", "idle.service"), options);
    assert.equal(await main.unitProperty("idle.service", "ActiveState"), "inactive");
    await main.mustRun("rm /etc/systemd/system/bluechi-dep@.service");
  });

  await t.step("installs itself, says what to do next, and runs a fleet", async () => {
    for (const node of fleet.nodes) {
      assert.match(await node.mustRun(installer), /bluechi init/);
      await node.mustRun("getent group bluechi-viewers bluechi-operators");
      await node.mustRun("mv /opt/bluechi /opt/bluechi.kept");
      assert.equal(await node.mustRun("find /var/cache -name 'bluechi-*'"), "");
    }
    await configureAndStart(fleet);
    await doMainJob(fleet, "first.service");
  });

  await t.step(
    "installs again over running daemons, mending files and keeping config",
    async () => {
      const agentPid = await pump.unitProperty("bluechi-agent", "MainPID");
      const config = await pump.readFile("/etc/bluechi/agent.conf");
      for (const binary of ["/opt/bluechi.kept", "bluechi"]) {
        await pump.writeFile("/usr/bin/bluechictl", "damaged");
        assert.match(await pump.mustRun([binary, "install"]), /systemctl restart bluechi-agent/);
        await pump.mustRun(["bluechictl", "--version"]);
      }
      assert.equal(await pump.readFile("/etc/bluechi/agent.conf"), config);
      await doMainJob(fleet, "second.service");
      assert.equal(await pump.unitProperty("bluechi-agent", "MainPID"), agentPid);
    },
  );

  await t.step("uninstalls all but the config, and leaves services running", async () => {
    assert.match(await pump.mustRun(["bluechi", "uninstall"]), /config is kept in \/etc\/bluechi/);
    await fleet.awaitOffline("pump");
    const places =
      "/etc /usr/bin /usr/libexec /usr/lib/*.d /usr/lib/systemd /usr/share/dbus-1 /var/cache";
    const left =
      `find ${places} -ipath '*bluechi*'; find /usr/lib /usr/share -maxdepth 1 -name 'bluechi*'`;
    assert.equal(await pump.mustRun(left), "/etc/bluechi\n/etc/bluechi/agent.conf\n");
    assert.equal(await pump.unitProperty("first.service", "ActiveState"), "active");
    assert.match(await pump.mustRun(["/opt/bluechi.kept", "uninstall"]), /Nothing to remove/);
  });
});
