// Whatever surrounds a program, it works or says in one line why not.
import assert from "node:assert/strict";
import { versionLine } from "../../../shared/text/version.ts";
import { BINARY, startFleet } from "../../support/cluster/mod.ts";
import { AGENT } from "../../support/fixtures.ts";

const LOWEST_LIMITS = ["ulimit -v 54525952", "ulimit -d 262144", "ulimit -s 1024", "ulimit -n 64"];

/** Shell commands after which everything must work. */
const HARMLESS = [
  ...LOWEST_LIMITS,
  "ulimit -f 0",
  "umask 777",
  "trap '' CHLD HUP PIPE",
  "exec <&-",
  "export PATH=",
  "export PATH=$'/\\xff' HOME=$'/\\xff' TZ=$'\\xff' TMPDIR=/nowhere",
  "export LANG=tr_TR.ISO-8859-9 X=$'\\xff * DENO_a-b=c'",
  "export LD_LIBRARY_PATH=/opt/x",
  "export DENO_STARTUP_PHASES=1 DENO_V8_FLAGS=--x NODE_OPTIONS=-r NODE_DEBUG=net OTEL_DENO=1",
  "export BLUECHI_JIT=no",
  "mkdir -p $'/tmp/\\xff'; cd $'/tmp/\\xff'",
  "mount -o bind,ro /var/cache /var/cache",
  "mount -t tmpfs -o size=4k tmpfs /var/cache/bluechi",
  "mount -t tmpfs -o size=100k tmpfs /var/cache/bluechi",
  "for file in /var/cache/bluechi/*cache*; do head -c 9999 /dev/urandom >$file; done",
];

/** Shell commands after which nothing can work, and the one line that says so. */
const FATAL: [string, RegExp][] = [
  ["ulimit -v 8388608", /address space, but the limit is 8388608: raise LimitAS= or ulimit -v/],
  ["ulimit -v 37748736", /raise LimitAS=/],
  ["ulimit -d 65536", /raise LimitDATA=/],
  ["ulimit -s 256", /raise LimitSTACK=/],
  ["ulimit -n 32", /raise LimitNOFILE=/],
  ["umount -l /proc", /without \/proc: mount it/],
  ["export BLUECHI_JIT=maybe", /BLUECHI_JIT must be yes or no/],
  ["exec >/dev/full", /No space left on device/],
];

Deno.test("in odd surroundings", async (t) => {
  await using fleet = await startFleet(["main"], {
    controller: "ours",
    agent: "ours",
    ctl: "ours",
  });
  const { main } = fleet;
  const after = (setting: string, command: string, shell = "") =>
    main.run(["unshare", "--mount", "bash", "-c", `${setting}; exec ${shell} ${command}`]);
  const restartWith = async (lines: string) => {
    await main.addUnit(`${AGENT}.d/odd.conf`, `[Service]\n${lines}`);
    await main.run(["systemctl", "restart", AGENT]);
  };
  const jitFinding = async () => {
    const { findings } = JSON.parse((await main.run("bluechi doctor --json")).stdout);
    return findings.find(({ check }) => check === "agent jit")?.message;
  };

  for (const setting of HARMLESS) {
    await t.step(`tools work after ${setting}`, async () => {
      // /bin/sh is bash on Fedora. The two commands use both D-Bus stacks, and run programs.
      const logs = await after(setting, `/usr/bin/bluechi ctl logs main ${AGENT}`);
      assert.deepEqual([logs.code, logs.stderr], [0, ""]);
      assert.match(logs.stdout, /Connected to controller/);
      const doctor = await after(setting, "/usr/bin/bluechi doctor", "/bin/bash --posix");
      assert.deepEqual([doctor.code, doctor.stderr], [0, ""], doctor.stdout);
      assert.match(doctor.stdout, /^ok +agent service /m);
    });
  }

  await t.step("every start works at the lowest limits, wherever its addresses lie", async () => {
    const starts = "sh -ec 'for start in $(seq 80); do bluechi --version; done'";
    const { code, stdout, stderr } = await after(LOWEST_LIMITS.join("; "), starts);
    assert.deepEqual([code, stderr, stdout.trimEnd().split("\n").length], [0, "", 80]);
  });

  for (const [setting, reason] of FATAL) {
    await t.step(`tools give one line after ${setting}`, async () => {
      for (const command of ["bluechi --version", "bluechictl status"]) {
        const { code, stderr } = await after(setting, command);
        assert.match(stderr, reason);
        assert.deepEqual([code, stderr.split("\n").length], [1, 2], stderr);
      }
    });
  }

  await t.step("a user who may have too few threads is told so", async () => {
    // The kernel counts a user's threads on all nodes of this machine, so no other test may share the id.
    await main.mustRun("useradd --create-home --uid=47110 guest");
    const { code, stderr } = await main.run("prlimit --nproc=4 bluechi -v", { user: "guest" });
    assert.equal(
      stderr,
      "bluechi: needs 16 threads, but the limit is 4: raise LimitNPROC= or ulimit -u\n",
    );
    assert.equal(code, 1);
    await main.mustRun("prlimit --nproc=16 bluechi dashboard --help", { user: "guest" });
  });

  await t.step("in a deleted directory, tools work and write nowhere else", async () => {
    const deleted = "mkdir /tmp/gone; cd /tmp/gone; rmdir /tmp/gone";
    assert.match((await after(deleted, "bluechi ctl status")).stdout, /online/);
    const { code, stderr } = await after(deleted, "bluechi cert init");
    assert.equal(code, 1);
    assert.match(stderr, /^bluechi: the working directory has been deleted/m);
  });

  await t.step("the binary unpacks whatever the umask, or says that there is no room", async () => {
    await main.copyIn(BINARY, "/opt/bluechi");
    const guest = { user: "guest" };
    const full = await main.run("ulimit -f 1000; /opt/bluechi -v", guest);
    assert.match(full.stderr, /^bluechi: cannot unpack .* no room\. Set XDG_CACHE_HOME .*\n$/);
    await main.mustRun("mv /usr/bin/gzip /usr/bin/gzip.away");
    const noGzip = await main.run("/opt/bluechi -v", guest);
    await main.mustRun("mv /usr/bin/gzip.away /usr/bin/gzip");
    assert.equal(noGzip.stderr, "bluechi: cannot unpack /opt/bluechi without gzip: install it\n");
    assert.ok((await Deno.stat(BINARY)).size < 45e6);
    const version = await main.mustRun("umask 777; PATH= /opt/bluechi -v", guest);
    assert.equal(version, `${versionLine("bluechi")}\n`);
  });

  await t.step("the binary unpacks again once a file of its copy has been aged out", async () => {
    const [guest, command] = [{ user: "guest" }, "HOME=/nowhere /opt/bluechi -v"];
    const version = await main.mustRun(command, guest);
    await main.mustRun("rm /var/tmp/bluechi-*/main.js");
    assert.equal(await main.mustRun(command, guest), version);
  });

  await t.step("a daemon runs journalctl despite LD_LIBRARY_PATH", async () => {
    await restartWith("Environment=LD_LIBRARY_PATH=/opt/x");
    await fleet.awaitOnline();
    assert.match(await fleet.mustCtl("logs", "main", AGENT), /Connected to controller/);
    assert.equal(await jitFinding(), undefined);
  });

  await main.writeFile("/run/two", "2\n");
  const WITHOUT_JIT = {
    "Environment=BLUECHI_JIT=no": /without the JIT, since BLUECHI_JIT=no is set/,
    "MemoryDenyWriteExecute=yes": /without the JIT, since .* MemoryDenyWriteExecute=/,
    "LimitDATA=512M": /without the JIT, since LimitDATA=/,
    "BindReadOnlyPaths=/run/two:/proc/sys/vm/overcommit_memory": /since vm.overcommit_memory is 2/,
  };
  for (const [line, finding] of Object.entries(WITHOUT_JIT)) {
    await t.step(`a daemon with ${line} works, and doctor says how`, async () => {
      await restartWith(line);
      await fleet.awaitOnline();
      assert.match(await fleet.mustCtl("logs", "main", AGENT), /Running without the JIT/);
      assert.match(await jitFinding(), finding);
      const pid = await main.unitProperty(AGENT, "MainPID");
      assert.doesNotMatch(await main.readFile(`/proc/${pid}/maps`), / rwx/);
    });
  }

  await t.step("a daemon with LimitAS=8G names the limit, and is not restarted", async () => {
    await restartWith("LimitAS=8G");
    await main.awaitUnit(AGENT, "failed");
    await main.awaitLog(AGENT, "raise LimitAS=");
    assert.equal(await main.unitProperty(AGENT, "NRestarts"), "0");
  });
});
