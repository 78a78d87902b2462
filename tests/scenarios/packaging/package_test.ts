import assert from "node:assert/strict";
import { findTarget, TARGETS } from "../../../dist/build/targets.ts";
import { filesUnder, scratchDirectory } from "../../../dist/build/tools.ts";
import { NOTICES_PATH } from "../../../shared/installation/shipped.ts";
import {
  BINARY,
  CHECKOUT,
  mustRun,
  type Node,
  run,
  startFleet,
} from "../../support/cluster/mod.ts";
import { IDLE_SERVICE } from "../../support/fixtures.ts";
import { configureAndStart, doMainJob } from "../../support/packaging/main_job.ts";
import * as packages from "../../support/packaging/packages.ts";

const { machine, debianArchitecture } = findTarget();
const [DEB, RPM, TARBALL] = [`${debianArchitecture}.deb`, `${machine}.rpm`, `${machine}.tar.gz`];
const AGENT = "bluechi-agent";

const PROXY = "bluechi-proxy@main_base.service";
const NEEDY_SERVICE = `[Unit]\nBindsTo=${PROXY}\nAfter=${PROXY}\n${IDLE_SERVICE}`;

function filesIn(listing: string) {
  return listing.trim().split("\n").filter((line) => line.startsWith("-"))
    .map((line) => line.split(" ").at(-1).replace(/^\.?\//, "")).sort();
}

async function assertOnlyConfigIsLeft(node: Node) {
  const left = "find /etc /usr/bin /usr/lib* /usr/share /var/cache -maxdepth 4 -name '*bluechi*'";
  assert.equal(await node.mustRun(left), "/etc/bluechi\n");
  assert.match(await node.readFile("/etc/bluechi/agent.conf"), /ControllerHost=main/);
}

Deno.test("packages, of this checkout and of a newer clone:", async (t) => {
  using scratch = await scratchDirectory();
  const clone = await packages.cloneAsNextVersion(scratch.path);
  const current = await packages.makePackages(CHECKOUT, `${scratch.path}/current`);
  const some = [`--target=${machine}`, "--format=deb", "--format=rpm"];
  const next = await packages.makePackages(clone, `${scratch.path}/next`, ...some);
  await using fleet = await startFleet(["pump", "valve"], { install: false });
  const [main, pump, valve] = fleet.nodes;

  await t.step("all hold what install writes, with the manual pages compressed", async () => {
    await mustRun([BINARY, "install", "--root", `${scratch.path}/root`]);
    const installed = filesUnder(`${scratch.path}/root`);
    for (
      const path of [
        NOTICES_PATH,
        "usr/share/man/man1/bluechi.1",
        "usr/share/bash-completion/completions/bluechi",
      ]
    ) {
      assert.ok(installed.includes(path), path);
    }
    const isExtra = (path) =>
      /^(etc\/|usr\/share\/(man|bash-completion|zsh|fish|doc|bluechi\/installed-by-rpm))/.test(
        path,
      );
    const listings = [
      ["tar", "-tvf", current(TARBALL)],
      ["dpkg-deb", "--contents", current(DEB)],
      ["rpm", "--query", "--list", "--verbose", "--package", current(RPM)],
    ];
    for (const command of listings) {
      const files = filesIn(await mustRun(command));
      assert.deepEqual(
        files.filter((path) => !isExtra(path)),
        installed.filter((path) => !isExtra(path)),
      );
      assert.ok(files.includes("usr/share/man/man1/bluechi.1.gz"));
    }
  });

  await t.step("each kind of machine gets its own runtime", async () => {
    const runtime = "--to-stdout --wildcards '*lib/bluechi/*/bluechi'";
    for (const { machine, debianArchitecture, elfMachine } of TARGETS) {
      const archives = [
        `gzip -dc ${current(`${machine}.tar.gz`)}`,
        `dpkg-deb --fsys-tarfile ${current(`${debianArchitecture}.deb`)}`,
        `rpm2archive -n - <${current(`${machine}.rpm`)}`,
      ];
      for (const archive of archives) {
        const header = `${archive} | tar -x ${runtime} | od -An -j18 -N2 -tu2`;
        assert.equal(Number(await mustRun(["sh", "-c", header])), elfMachine, archive);
      }
    }
  });

  await t.step("the binary of another kind of machine says so", async () => {
    const other = TARGETS.find((target) => target.machine !== machine);
    const { code, stderr } = await run([`${CHECKOUT}/dist/bin/${other.triple}/bluechi`, "-v"]);
    const refusal = `bluechi: this copy is for ${other.machine}, but this machine is ${machine}\n`;
    assert.deepEqual([code, stderr], [1, refusal]);
  });

  await t.step("the binary has the notices of Deno and of each library in it", async () => {
    const notices = await mustRun([BINARY, "licenses"]);
    assert.match(notices, /==== deno .*\n[^=]*the Deno authors/);
    const chunks = `${Deno.execPath()} bundle --platform=deno main.ts | grep '^// '`;
    const sources = await mustRun(["sh", "-c", chunks], { cwd: CHECKOUT });
    const libraries = [...sources.matchAll(/\/((?:@[\w-]+\/)?[\w-]+)\/(\d+\.\d+\.\d+)/g)];
    assert.ok(libraries.length > 20);
    for (const [, name, version] of libraries) {
      assert.ok(notices.includes(`==== ${name} ${version} ====`), name);
    }
  });

  await t.step("lintian and rpmlint find no error that the manual does not explain", async () => {
    const manual = await Deno.readTextFile(`${CHECKOUT}/docs/guides/packages.md`);
    for (const [linter, suffix] of [["lintian", DEB], ["rpmlint", RPM]]) {
      await main.copyIn(current(suffix), `/tmp/bluechi.${suffix}`);
      const report = await main.run([linter, `/tmp/bluechi.${suffix}`], { timeoutMs: 300_000 });
      const errors = new Set(report.stdout.match(/(?<=E: (bluechi: )?)[\w-]+(?= |$)/gm));
      assert.ok(errors.size > 0, report.stdout + report.stderr);
      assert.deepEqual(
        [...errors].filter((tag) => !manual.includes(`\`${tag}\``)),
        [],
        report.stdout,
      );
    }
  });

  await t.step("a tarball, a .deb and an .rpm do the main job together", async () => {
    await main.copyIn(current(TARBALL), "/tmp/bluechi.tar.gz");
    await main.mustRun(
      "tar --keep-directory-symlink -xf /tmp/bluechi.tar.gz -C /; bluechi install",
    );
    await packages.declareBaseSystem(valve);
    // As an earlier "bluechi install" would have left it.
    for (const node of [pump, valve]) await node.writeFile("/usr/lib/bluechi/0123/bluechi", "");
    await packages.installDeb(pump, current(DEB));
    await packages.installRpm(valve, current(RPM));
    await configureAndStart(fleet);
    for (const { name } of [pump, valve]) await doMainJob(fleet, "first.service", name);
  });

  await t.step("the manual pages format without a warning, and completion loads", async () => {
    const pages = {
      "bluechi": /uninstall/,
      "bluechictl": /bluechi ctl restart 'web\*' nginx/,
      "bluechi-agent": /--config/,
      "bluechi-install": /--root <dir>/,
    };
    for (const [name, text] of Object.entries(pages)) {
      const { stdout, stderr } = await pump.run(["man", "--warnings", name]);
      assert.equal(stderr, "");
      assert.match(stdout, text);
    }
    const load = ". /usr/share/bash-completion/completions/bluechi && complete -p bluechi";
    await pump.mustRun(["bash", "-c", load]);
  });

  await t.step("deno task install, in the clone, replaces a running controller", async () => {
    // The node can download nothing, so it gets Deno and Deno's cache from this machine.
    const { denoDir } = JSON.parse(await mustRun([Deno.execPath(), "info", "--json"]));
    const opt = `/proc/${main.initPid}/root/opt`;
    await mustRun(["mkdir", `${opt}/cache`]);
    await mustRun(["cp", "-a", `${denoDir}/npm`, `${denoDir}/dl`, `${opt}/cache`]);
    await mustRun(["cp", "-a", clone, Deno.execPath(), opt]);
    const options = { cwd: "/opt/clone", env: { DENO_DIR: "/opt/cache" }, timeoutMs: 200_000 };
    const output = await main.mustRun("rm -r dist/bin; /opt/deno task install", options);
    assert.match(output, new RegExp(`Installed bluechi ${packages.NEXT_VERSION}`));
    await doMainJob(fleet, "second.service");
    await main.systemctl("restart", "bluechi-controller");
    await main.awaitLog("bluechi-controller", packages.NEXT_VERSION);
    assert.match(await main.mustRun("ls /usr/lib/bluechi"), /^\w+\n$/, "old builds go");
  });

  await t.step("the .deb restarts nothing that policy-rc.d forbids", async () => {
    await pump.writeFile("/usr/sbin/policy-rc.d", "#!/bin/sh\nexit 101\n", 0o755);
    const pid = await pump.unitProperty(AGENT, "MainPID");
    await packages.installDeb(pump, current(DEB));
    assert.equal(await pump.unitProperty(AGENT, "MainPID"), pid);
    await pump.mustRun("rm /usr/sbin/policy-rc.d");
  });

  await main.writeFile(
    "/etc/bluechi/controller.conf.d/main.conf",
    "[node main]\nAllowed=true\n[node pump]\nAllowDependenciesOn=main\n[node valve]\nAllowDependenciesOn=main\n",
  );
  await main.systemctl("restart", "bluechi-controller", AGENT);
  await main.addUnit("base.service", IDLE_SERVICE);

  const formats = [
    { node: pump, suffix: DEB, install: packages.installDeb, remove: "dpkg --no-triggers --purge" },
    { node: valve, suffix: RPM, install: packages.installRpm, remove: "rpm --erase" },
  ];
  for (const { node, suffix, install, remove } of formats) {
    await t.step(`through an upgrade of the ${suffix}, dependent services run on`, async () => {
      await node.addUnit("needy.service", NEEDY_SERVICE);
      await node.systemctl("start", "needy.service");
      const pids = () =>
        Promise.all(["first", "needy"].map((unit) => node.unitProperty(unit, "MainPID")));
      const before = await pids();

      await install(node, next(suffix));
      await node.awaitLog(AGENT, packages.NEXT_VERSION);
      await fleet.awaitOnline(node.name);
      await doMainJob(fleet, "third.service", node.name);
      assert.deepEqual(await pids(), before);
      await main.systemctl("stop", "base.service");
      await node.awaitUnit("needy.service", "inactive");
    });

    await t.step(`only "${remove}" removes it, and config and services stay`, async () => {
      assert.match((await node.run(["bluechi", "uninstall"])).stderr, /(apt|dnf) remove bluechi/);
      await node.mustRun(`${remove} bluechi`);
      await fleet.awaitOffline(node.name);
      await assertOnlyConfigIsLeft(node);
      assert.equal(await node.unitProperty("first.service", "ActiveState"), "active");
    });
  }
});
