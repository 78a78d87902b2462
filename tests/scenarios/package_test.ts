import assert from "node:assert/strict";
import { filesUnder, scratchDirectory } from "../../dist/build/tools.ts";
import { VERSION } from "../../shared/version.ts";
import { BINARY, CHECKOUT, mustRun, startFleet } from "../cluster/mod.ts";
import { configureAndStart, doMainJob, IDLE_SERVICE } from "../shipping/main_job.ts";

const NEXT_VERSION = "99.0.0";

async function makePackages(checkout, output) {
  const task = [Deno.execPath(), "task", "package", `--output=${output}`];
  await mustRun(task, { cwd: checkout, timeoutMs: 300_000 });
  await mustRun(["sha256sum", "--check", "--strict", "SHA256SUMS"], { cwd: output });
  const find = (suffix) => `${output}/${filesUnder(output).find((name) => name.endsWith(suffix))}`;
  return { deb: find(".deb"), tarball: find(".tar.gz") };
}

/** Clones the working tree as git would publish it, and makes it the next version. */
async function cloneAsNextVersion(scratch) {
  const git = ["git", `--git-dir=${scratch}/origin.git`, `--work-tree=${CHECKOUT}`];
  const author = [
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@localhost",
    "-c",
    "commit.gpgsign=false",
  ];
  await mustRun(["git", "init", "--quiet", "--bare", `${scratch}/origin.git`]);
  await mustRun([...git, "add", "--all"]);
  await mustRun([...git, ...author, "commit", "--quiet", "--message=Snapshot"]);
  await mustRun(["git", "clone", "--quiet", `file://${scratch}/origin.git`, `${scratch}/clone`]);
  const manifest = `${scratch}/clone/deno.json`;
  const text = await Deno.readTextFile(manifest);
  await Deno.writeTextFile(manifest, text.replace(`"${VERSION}"`, `"${NEXT_VERSION}"`));
  return `${scratch}/clone`;
}

Deno.test("packages, of this checkout and of a newer clone:", async (t) => {
  using scratch = await scratchDirectory();
  const clone = await cloneAsNextVersion(scratch.path);
  const current = await makePackages(CHECKOUT, `${scratch.path}/current`);
  const next = await makePackages(clone, `${scratch.path}/next`);
  await using fleet = await startFleet(["pump"], { install: false });
  const [main, pump] = fleet.nodes;
  const installDeb = async (node, deb) => {
    await node.copyIn(deb, "/tmp/bluechi.deb");
    // Slim images tell dpkg to leave manual pages out.
    await node.mustRun([
      "dpkg",
      "--path-include=*",
      "--no-triggers",
      "--install",
      "/tmp/bluechi.deb",
    ]);
  };
  const filesIn = (listing) =>
    listing.trim().split("\n").filter((line) => line.startsWith("-"))
      .map((line) => line.split(" ").at(-1).replace("./", "")).sort();

  await t.step("both hold what install writes, plus manual pages and completions", async () => {
    const files = filesIn(await mustRun(["tar", "-tvf", current.tarball]));
    assert.deepEqual(filesIn(await mustRun(["dpkg-deb", "--contents", current.deb])), files);
    await mustRun([BINARY, "install", "--root", `${scratch.path}/root`]);
    const isExtra = (path) => /^usr\/share\/(man|bash-completion|zsh|fish)\//.test(path);
    assert.deepEqual(files.filter((path) => !isExtra(path)), filesUnder(`${scratch.path}/root`));
  });

  await t.step("a .deb on one node and a tarball on the other do the main job", async () => {
    await installDeb(pump, current.deb);
    await main.copyIn(current.tarball, "/tmp/bluechi.tar.gz");
    await main.mustRun(
      "tar --keep-directory-symlink -xf /tmp/bluechi.tar.gz -C / && bluechi install",
    );
    await configureAndStart(fleet);
    await doMainJob(fleet, "first.service");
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

  await t.step("the clone's binary replaces a running controller", async () => {
    await main.copyIn(`${clone}/dist/bin/bluechi`, "/tmp/bluechi");
    await main.mustRun(["/tmp/bluechi", "install"]);
    await doMainJob(fleet, "second.service");
    await main.systemctl("restart", "bluechi-controller");
    await main.awaitLog("bluechi-controller", NEXT_VERSION);
    assert.match(await main.mustRun("ls /usr/lib/bluechi || true"), /^(\w+\n)?$/, "old builds go");
  });

  await t.step(
    "an upgrade keeps the config, and services that need another node run on",
    async () => {
      await main.writeFile(
        "/etc/bluechi/controller.conf.d/main.conf",
        "[node main]\nAllowed=true\n[node pump]\nAllowDependenciesOn=main\n",
      );
      await main.systemctl("restart", "bluechi-controller", "bluechi-agent");
      await main.addUnit("base.service", IDLE_SERVICE);
      const proxy = "bluechi-proxy@main_base.service";
      await pump.addUnit(
        "needy.service",
        `[Unit]\nBindsTo=${proxy}\nAfter=${proxy}\n${IDLE_SERVICE}`,
      );
      await pump.systemctl("start", "needy.service");
      const pids = () =>
        Promise.all(["first", "needy"].map((unit) => pump.unitProperty(unit, "MainPID")));
      const before = await pids();

      await installDeb(pump, next.deb);
      await pump.awaitLog("bluechi-agent", NEXT_VERSION);
      await fleet.awaitOnline("pump");
      await doMainJob(fleet, "third.service");
      assert.deepEqual(await pids(), before);
      await main.systemctl("stop", "base.service");
      await pump.awaitUnit("needy.service", "inactive");
    },
  );

  await t.step("only dpkg removes the .deb, and config and services stay", async () => {
    assert.match((await pump.run(["bluechi", "uninstall"])).stderr, /apt remove bluechi/);
    await pump.mustRun(["dpkg", "--no-triggers", "--purge", "bluechi"]);
    await fleet.awaitOffline("pump");
    const left = "find /etc /usr/bin /usr/lib /usr/share -maxdepth 4 -name '*bluechi*'";
    assert.equal(await pump.mustRun(left), "/etc/bluechi\n");
    await pump.mustRun("test ! -e /var/cache/bluechi");
    assert.match(await pump.readFile("/etc/bluechi/agent.conf"), /ControllerHost=main/);
    assert.equal(await pump.unitProperty("first.service", "ActiveState"), "active");
  });
});
