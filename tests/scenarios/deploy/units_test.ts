// What a deployment does to each type of unit. The steps share a node, but no unit.
import assert from "node:assert/strict";
import { assertOutcome } from "../../support/cli/ctl.ts";
import { writeTree } from "../../support/deploy/shop.ts";
import { startStage, UNDONE } from "../../support/deploy/stage.ts";
import { AGENT, IDLE_SERVICE } from "../../support/fixtures.ts";

const UNITS = "/etc/systemd/system";
const service = (settings = "") => `${IDLE_SERVICE}\n${settings}\n`;

async function checkUnits(t: Deno.TestContext, stage, name: string) {
  const node = stage.fleet.node(name);
  const deploy = (files, ...options) => stage.deployTree(name, files, "--settle=0", ...options);
  const states = async (...units) =>
    (await node.run(["systemctl", "is-active", ...units])).stdout.trim().split("\n");
  const invocation = (unit) => node.unitProperty(unit, "InvocationID");

  await t.step(
    "a socket gets its new port however it is named, and an undo brings back the old",
    async () => {
      const ports = () =>
        node.mustRun("ss -Hltn 'sport >= 7000 and sport < 7100' | grep -o ':70[0-9]*'");
      const socket = (port) => ({
        [`${UNITS}/door.socket`]: `[Socket]\nListenStream=127.0.0.1:${port}\n`,
      });
      await node.addUnits({
        "door.socket": socket(7000)[`${UNITS}/door.socket`],
        "door.service": service(),
      });
      await node.systemctl("start", "door.socket", "door.service");
      for (
        const [at, names] of ["door.socket", "door.service", "door.service,door.socket", "ok"]
          .entries()
      ) {
        assertOutcome(await deploy(socket(7001 + at), `--restart=${names}`), {
          stdout: /door\.socket/,
        });
        assert.equal(await ports(), `:${7001 + at}\n`, names);
        assert.deepEqual(await states("door.socket", "door"), ["active", "active"]);
      }
      assertOutcome(await deploy(socket(7050), "--restart=door.socket", "--check=false"), {
        code: 1,
        stderr: UNDONE,
      });
      assert.deepEqual([await ports(), ...await states("door")], [":7004\n", "active"]);
    },
  );

  await t.step("a member that fails late fails the deployment", async () => {
    const app = (settings) =>
      service(`${settings}\n[Unit]\nBindsTo=pod.service\nAfter=pod.service`);
    await node.addUnits({
      "pod.service": service("[Unit]\nWants=app.service"),
      "app.service": app(""),
    });
    await node.systemctl("start", "pod", "app");
    const files = { [`${UNITS}/app.service`]: app("ExecStartPre=sh -c 'sleep 1; exit 1'") };
    assertOutcome(await deploy(files, "--restart=pod"), {
      code: 1,
      stderr: /app\.service did not.*back in its earlier/s,
    });
    assert.deepEqual(await states("pod", "app"), ["active", "active"]);
  });

  await t.step("a file that breaks a unit which is not named is undone", async () => {
    await node.addUnits({ "idle.service": service(), "busy.service": service() });
    await node.systemctl("start", "busy");
    for (const unit of ["busy", "idle"]) {
      const files = { [`${UNITS}/${unit}.service.d/x.conf`]: "[Service]\nExecStart=true\n" };
      assertOutcome(await deploy(files), {
        code: 1,
        stderr: /cannot be loaded.*more than one ExecStart.*back in its/s,
      });
      assert.equal(await node.unitProperty(unit, "LoadState"), "loaded");
    }
  });

  await t.step({
    name: "a mistyped Quadlet key gives the generator's own error",
    // Debian 12 has no Quadlet.
    ignore: (await node.run("test -e /usr/libexec/podman/quadlet")).code !== 0,
    async fn() {
      const files = {
        "/etc/containers/systemd/web.container": "[Container]\nImage=x\nPublishPrt=80\n",
      };
      assertOutcome(await deploy(files, "--restart=web"), {
        code: 1,
        stderr: /generator.*PublishPrt.*back in its/s,
      });
    },
  });

  await t.step(
    "units at their start limit get their fix, through a target, a glob or a template",
    async () => {
      const unit =
        "[Unit]\nPartOf=stack.target\nStartLimitBurst=1\nStartLimitIntervalSec=1h\n[Service]\nExecStart=/opt/part\nRestart=always\n";
      await node.addUnits({
        "part@.service": unit,
        "stack.target": "[Unit]\nWants=part@1.service",
      });
      for (const names of ["stack.target", "part@*", "part@.service"]) {
        await node.writeFile("/opt/part", "#!/bin/sh\nexit 1\n", 0o755);
        await node.run("systemctl stop stack.target part@1; systemctl start stack.target");
        await node.awaitUnit("part@1", "failed");
        const files = { "/opt/part": "#!/bin/sh\nexec sleep infinity\n" };
        assertOutcome(await deploy(files, `--restart=${names}`), { stdout: /restarted/ });
        assert.deepEqual(await states("part@1"), ["active"], names);
      }
    },
  );

  await t.step("a one-shot may run again while the deployment is checked", async () => {
    await node.addUnits({
      "tick.service":
        "[Unit]\nStartLimitIntervalSec=0\n[Service]\nType=oneshot\nExecStart=sh -c 'echo >>/run/ticks; sleep 0.3'",
      "tick.timer": "[Timer]\nOnActiveSec=1ms\nOnUnitInactiveSec=1ms\nAccuracySec=1ms",
    });
    const check = "--check=until [ $(wc -l </run/ticks) -ge 3 ]; do sleep 0.05; done";
    assertOutcome(await deploy({ "/etc/tick": "" }, "--restart=tick,tick.timer", check), {
      stdout: /restarted/,
    });
    await node.systemctl("stop", "tick.timer");
  });

  await t.step("OnFailure=reboot.target does not confuse the undo", async () => {
    await node.addUnit("vital.service", service("[Unit]\nOnFailure=reboot.target"));
    await node.systemctl("start", "vital", "other");
    const before = await invocation("other");
    assertOutcome(await deploy({ "/etc/vital": "" }, "--restart=vital", "--check=false"), {
      code: 1,
      stderr: UNDONE,
    });
    assert.deepEqual([await invocation("other"), (await stage.results(name)).at(-1)], [
      before,
      "deploy undone",
    ]);
  });

  await t.step("a unit with Requisite= on the one that fails runs again", async () => {
    await node.addUnits({
      "db.service": service(),
      "client.service": service("[Unit]\nRequisite=db.service\nAfter=db.service"),
    });
    await node.systemctl("start", "db", "client");
    const files = { [`${UNITS}/db.service`]: service("ExecStartPre=false") };
    assertOutcome(await deploy(files, "--restart=db"), { code: 1, stderr: UNDONE });
    assert.deepEqual(await states("db", "client"), ["active", "active"]);
  });

  await t.step("a failure has the lines of a unit's own log namespace", async () => {
    const settings =
      "LogNamespace=apart\nExecStartPre=sh -c 'echo my own words; sleep 0.2; exit 1'";
    const files = { [`${UNITS}/apart.service`]: service(settings) };
    assertOutcome(await deploy(files, "--restart=apart"), {
      code: 1,
      stderr: /\]: my own words\n.*back in its/s,
    });
  });

  await t.step(
    "a node that is up to date is still checked, and a check can be tried again",
    async () => {
      const files = { [`${UNITS}/busy.service.d/y.conf`]: "[Service]\nNice=1\n" };
      await node.addUnit("busy.service", service());
      await node.systemctl("start", "busy");
      assertOutcome(await deploy(files), {
        stdout: /^Deployment/,
        stderr: /busy\.service .* was not restarted/,
      });
      assertOutcome(await deploy(files, "--restart=busy", "--check=false"), {
        code: 1,
        stderr: /the check has failed.*Nothing was changed\n$/s,
      });
      const third = "--check=echo >>/run/tries; [ $(wc -l </run/tries) = 3 ]";
      assertOutcome(await deploy(files, "--restart=busy", third, "--check-within=1min"), {
        stdout: "Up to date\n",
        stderr: /nothing was restarted/,
      });
    },
  );

  await t.step("a config is validated before it is read, and an undo reloads again", async () => {
    await node.writeFile("/etc/proxy.conf", "old");
    await node.addUnit(
      "proxy.service",
      service("ExecReload=sh -c 'cat /etc/proxy.conf >>/run/read'"),
    );
    await node.systemctl("start", "proxy");
    const [before, options] = [await invocation("proxy"), [
      "--reload=proxy",
      "--validate=! grep typo /etc/proxy.conf",
    ]];
    assertOutcome(await deploy({ "/etc/proxy.conf": "typo" }, ...options), {
      code: 1,
      stderr: /validation has failed.*typo.*back in its/s,
    });
    assertOutcome(await deploy({ "/etc/proxy.conf": "bad" }, ...options, "--check=false"), {
      code: 1,
      stderr: UNDONE,
    });
    assertOutcome(await deploy({ "/etc/proxy.conf": "new" }, ...options), {
      stdout: /proxy\.service reloaded\n$/,
    });
    await stage.ctl.expect(`rollback ${name} --settle 0`, {
      stdout: /proxy\.service reloaded\n$/,
    });
    assert.deepEqual([await node.readFile("/run/read"), await invocation("proxy")], [
      "badoldnewold",
      before,
    ]);
  });

  await t.step("a mount whose options change keeps its files", async () => {
    const mount = (size) =>
      `[Mount]\nWhat=tmpfs\nType=tmpfs\nWhere=/srv/ram\nOptions=size=${size}\n`;
    await node.addUnit("srv-ram.mount", mount("1M"));
    await node.mustRun("systemctl start srv-ram.mount; touch /srv/ram/data");
    assertOutcome(
      await deploy({ [`${UNITS}/srv-ram.mount`]: mount("2M") }, "--restart=srv-ram.mount"),
      { stdout: /reloaded/ },
    );
    assert.match(
      await node.mustRun("findmnt -no OPTIONS /srv/ram; ls /srv/ram"),
      /size=2048k.*\ndata\n$/,
    );
  });

  await t.step(
    "a rollback leaves a packaged unit running, and one that no longer needs what goes",
    async () => {
      await node.writeFile("/usr/lib/systemd/system/vendor.service", service());
      await node.addUnit("front.service", service());
      await node.systemctl("start", "vendor", "front");
      const files = {
        [`${UNITS}/vendor.service`]: service("Nice=1"),
        [`${UNITS}/cache.service`]: service(),
        [`${UNITS}/front.service.d/cache.conf`]: "[Unit]\nRequires=cache.service\n",
      };
      assert.equal((await deploy(files, "--restart=vendor,cache")).code, 0);
      await stage.ctl.expect(`rollback ${name} --settle 0`, { stdout: /, cache\.service stopped/ });
      assert.deepEqual(await states("vendor", "front", "cache"), ["active", "active", "inactive"]);
    },
  );

  await t.step(
    "an undo stops a service that the check has started through its socket",
    async () => {
      await node.addUnits({
        "lazy.socket": "[Socket]\nListenStream=127.0.0.1:7200",
        "lazy.service":
          "[Service]\nExecStart=sh -c 'cat /etc/lazy >/run/lazy; exec sleep infinity'",
      });
      await node.systemctl("start", "lazy.socket");
      const check =
        "--check=bash -c ': </dev/tcp/127.0.0.1/7200'; until systemctl is-active lazy; do sleep 0.05; done; false";
      await node.writeFile("/etc/lazy", "old");
      assertOutcome(await deploy({ "/etc/lazy": "new" }, check), { code: 1, stderr: UNDONE });
      // The connection still waits, so the socket starts the service again.
      await stage.fleet.waitFor(
        "the old version",
        async () => await node.readFile("/run/lazy") === "old",
      );
    },
  );

  await t.step(
    "a running unit must not lose its file, or gain a requirement that is missing",
    async () => {
      await node.addUnit("needed.service", service());
      await node.systemctl("start", "needed");
      const changes = {
        "needed.service": "",
        "needed.service.d/x.conf": "[Unit]\nRequires=typo.service\n",
      };
      for (const [path, text] of Object.entries(changes)) {
        assertOutcome(await deploy({ [`${UNITS}/${path}`]: text }), {
          code: 1,
          stderr: /needed\.service cannot.*back in its/s,
        });
      }
    },
  );

  await t.step("a mount that fails does not lead to emergency mode", async () => {
    const mount = (type) =>
      `[Unit]\nBefore=local-fs.target\n[Mount]\nWhat=x\nType=${type}\nWhere=/srv/disk\n[Install]\nRequiredBy=local-fs.target\n`;
    await node.addUnit("srv-disk.mount", mount("tmpfs"));
    await node.systemctl("enable", "--now", "srv-disk.mount");
    const before = await invocation(AGENT);
    assertOutcome(
      await deploy({ [`${UNITS}/srv-disk.mount`]: mount("nosuchfs") }, "--restart=srv-disk.mount"),
      { code: 1, stderr: UNDONE },
    );
    assert.deepEqual([
      await invocation(AGENT),
      ...await states("srv-disk.mount", "local-fs.target"),
    ], [before, "active", "active"]);
  });

  await t.step("a dry run warns of a unit that neither side has", async () => {
    assertOutcome(
      await deploy(
        { [`${UNITS}/fresh.service`]: service() },
        "--dry-run",
        "--restart=apq,fresh,ok",
      ),
      {
        stdout: /Would restart/,
        stderr: "Warning: neither the node nor the new files have apq.service\n",
      },
    );
  });
}

Deno.test("units", async (t) => {
  await using stage = await startStage(["a", "b", "c"]);
  // This takes more than a minute, so it runs beside the other steps.
  const late = service("TimeoutStartSec=900\nExecStartPre=sleep 62");
  await writeTree(stage.main, "/tmp/late", { [`${UNITS}/late.service`]: late });
  await using slow = stage.main.spawn(
    "for limit in --confirm-within=2s ''; do bluechi ctl deploy c /tmp/late --restart late $limit; done",
    { timeoutMs: 600_000 },
  );
  await t.step("on the default system", (t) => checkUnits(t, stage, "a"));
  await t.step("on the oldest system", (t) => checkUnits(t, stage, "b"));
  await t.step("a start gets the time that its unit allows, unless a limit is given", async () => {
    assertOutcome(await slow.wait(), {
      stdout: /^Deployment 2: .* restarted\n$/,
      stderr: /while restarting late\.service\. --confirm-within.*back in its earlier state\n$/s,
    });
  });
});
