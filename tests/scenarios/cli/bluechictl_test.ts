// `bluechictl`, byte for byte. With the reference at hand, its own tool must give the same bytes.
import assert from "node:assert/strict";
import { assertOutcome, lines, startCtlFleet } from "../../support/cli/ctl.ts";
import { hasReference, type Outcome } from "../../support/cluster/mod.ts";
import { referenceRoot } from "../../support/cluster/reference.ts";

const THEIRS = "/opt/reference/bluechictl";
const TOOLS = hasReference ? ["bluechictl", THEIRS] : ["bluechictl"];

const LINK = "/etc/systemd/system/multi-user.target.wants/ok.service";
const NO_NODE = "Unknown object '/org/eclipse/bluechi/node/zz'.";
const NODE_HEADER = lines(
  "NODE                          | STATE     | IP                      | LAST SEEN                   ",
  "=".repeat(90),
);
const W1_ROW = lines(
  "w1                            | online    | ::ffff:10.88.0.2        | now                         ",
);
const AWAY_ROW = lines(
  "away                          | offline   |                         | never                       ",
);
const UNIT_HEADER = lines(
  "UNIT\t\t| LOADED\t| ACTIVE\t| SUBSTATE\t| FREEZERSTATE\t| ENABLED\t|",
  "-".repeat(96),
);

const says = (...texts: string[]) => ({ stdout: lines(...texts) });
const fails = (...texts: string[]) => ({ code: 1, stderr: lines(...texts) });
const callFails = (message: string) => fails(`Failed to issue method call: ${message}`);

/** The arguments, the outcome, and what `systemctl` on w1 does first. */
type Case = [line: string, expected: Partial<Outcome>, ...before: string[]];

const SAME: Case[] = [
  ["status", { stdout: NODE_HEADER + W1_ROW + AWAY_ROW }],
  ["status away", { stdout: NODE_HEADER + AWAY_ROW }],
  ["status zz", fails("Node zz not found")],
  ["start w1 ok.service", says("Unit ok.service StartUnit operation result: done")],
  ["restart w1 ok.service", says("Unit ok.service RestartUnit operation result: done")],
  ["reload w1 ok.service", says("Unit ok.service ReloadUnit operation result: done")],
  ["start w1 bad.service", says("Unit bad.service StartUnit operation result: failed")],
  ["status w1 ok.service nope.service bad.service init.scope", {
    stdout: UNIT_HEADER + lines(
      "ok.service\t| loaded\t| active\t| running\t| running\t| disabled\t|",
      "bad.service\t| loaded\t| failed\t| failed\t| running\t| static\t|",
      "init.scope\t| loaded\t| active\t| running\t| running\t| (null)\t|",
    ),
    stderr: lines("Unit nope.service could not be found."),
  }],
  ["status away ok.service", {
    stdout: UNIT_HEADER,
    ...fails(
      "Failed to issue call: Node is offline",
      "Failed to get status of unit ok.service on node away - Input/output error",
    ),
  }],
  ["status zz ok.service", {
    stdout: UNIT_HEADER,
    ...fails(
      `Failed to issue call: ${NO_NODE}`,
      "Failed to get status of unit ok.service on node zz - Invalid request descriptor",
    ),
  }],
  ["freeze w1 ok.service", says("Unit ok.service freeze operation done")],
  ["thaw w1 ok.service", says("Unit ok.service thaw operation done")],
  ["--s 18 kill w1 --kill=main -- ok.service", {}],
  ["kill w1 ok.service --signal=32", fails("Value '32' of option --signal is invalid")],
  ["kill w1 ok.service --kill-whom=x", fails("Value 'x' of option --kill-whom is invalid")],
  ["kill away ok.service", fails("Failed to issue method call for KillUnit: Node is offline")],
  ["stop w1 ok.service", says("Unit ok.service StopUnit operation result: done")],
  ["start w1 ok", callFails("Unit name ok is not valid.")],
  ["start w1 nope.service", callFails("Unit nope.service not found.")],
  ["start away ok.service", callFails("Node is offline")],
  ["start zz ok.service", callFails(NO_NODE)],
  ["stop * ok.service", callFails("Unknown object '/org/eclipse/bluechi/node/_2a'.")],
  ["list-units away", callFails("Node is offline")],
  ["is-enabled w1 ok.service", { code: 1, ...says("disabled") }],
  [
    "enable w1 ok.service -f --no",
    {
      stderr: lines(
        "The unit files included enablement information",
        `Created symlink ${LINK} -> /etc/systemd/system/ok.service`,
      ),
    },
    "disable",
    "--no-reload",
    "ok.service",
  ],
  ["is-enabled w1 ok.service", says("enabled")],
  ["enable w1 bad.service", {
    stderr: lines("The unit files did not include any enablement information"),
  }],
  ["disable w1 ok.service", { stderr: lines(`Removed "${LINK}".`) }, "enable", "ok.service"],
  ["daemon-reload w1", {}],
  ["reset-failed w1 init.scope nope.service ok.service", {
    ...says("1 init.scope", "2 nope.service"),
    ...callFails("Unit nope.service not loaded."),
  }],
  ["reset-failed w1", {}],
  [
    "reset-failed away",
    fails("Couldn't reset failed state of all units on node 'away': Node is offline"),
  ],
  [
    "set-default w1 basic.target",
    {
      stdout:
        /^\[\(unlink (\/etc\/systemd\/system\/default\.target) \),\(symlink \1 (\/usr)?\/lib\/systemd\/system\/basic\.target\),\]\n$/,
    },
    "set-default",
    "multi-user.target",
  ],
  ["get-default w1", says("basic.target")],
  ["set-loglevel w1 INFO", {}],
  ["set-loglevel info", callFails("Invalid input for log level")],
  ["metrics disable", callFails("Metrics already disabled")],
  ["start w1", fails("Too few arguments for method start")],
  ["start w1 ok.service other.service", fails("Too many arguments for method start")],
  ["start w1 ok.service -w", fails("Unsupported option 'watch' for method 'start'")],
];

const CORRECTED: Case[] = [
  [
    "disable w1 nope.service",
    {
      code: 1,
      stderr:
        /^Failed to issue call: Unit (file )?nope\.service does not exist\.?\nFailed to disable the units on node \[w1\] - No such file or directory\n$/,
    },
  ],
  ["set-default w1 ok.service", fails("Error: Unit 'ok.service' is not a target unit")],
  ["reset-failed", {}],
  [
    "disable w1 ok.service --runtime --no-reload",
    {
      stderr: lines(`Removed "${LINK.replace("/etc", "/run")}".`),
    },
    "enable",
    "--runtime",
    "ok.service",
  ],
  ["metrics sideways", fails("Unknown metrics command: sideways")],
  ["status w1 dbus.service", {
    stdout: UNIT_HEADER +
      lines("dbus-broker.service\t| loaded\t| active\t| running\t| running\t| enabled\t|"),
  }],
  ["list-nodes", says("NODE  STATE    LAST SEEN", "w1    online   now", "away  offline  never")],
];

Deno.test("bluechictl keeps the behaviour that scripts know", async (t) => {
  await using fleet = await startCtlFleet(["w1"]);
  const w1 = fleet.node("w1");
  if (hasReference) await fleet.main.copyIn(`${referenceRoot()}/usr/bin/bluechictl`, THEIRS);
  const spawn = (line: string, tool = "bluechictl") => fleet.main.spawn([tool, ...line.split(" ")]);

  if (!hasReference) {
    await t.step({ name: "each step is run with the reference's tool too", ignore: true, fn() {} });
  }

  for (const [cases, tools] of [[SAME, TOOLS], [CORRECTED, ["bluechictl"]]] as const) {
    for (const [line, expected, ...before] of cases) {
      await t.step(line, async () => {
        for (const tool of tools) {
          if (before.length > 0) await w1.systemctl(...before);
          assertOutcome(await spawn(line, tool).wait(), expected);
        }
      });
    }
  }

  await t.step("a listing takes its widths from all rows, and pads the last cell", async () => {
    const [titles, rule, ...rows] = (await fleet.mustCtl("list-units", "--filter=in?t.*")).split(
      "\n",
    );
    assert.match(titles, /^NODE \| ID {20,}\| ACTIVE +\| SUB +$/);
    assert.equal(rule, "=".repeat(titles.length));
    assert.deepEqual(rows.map((row) => row.split(/[ |]+/).join(" ").trim()), [
      "w1 init.scope active running",
      "",
    ]);
    assert.equal(rows[0].length, titles.length);
  });

  await t.step({
    name: "listings are the reference's",
    ignore: !hasReference,
    async fn() {
      for (
        const line of [
          "list-units",
          "list-units w1 --filter=*.s?rvice",
          "list-unit-files",
          "list-unit-files w1 --fi /etc/*",
        ]
      ) {
        const ours = await spawn(line).wait();
        assert.ok(ours.stdout.split("\n").length > 5, ours.stderr);
        // systemd lists unit files in another order each time.
        const rows = ({ stdout }: Outcome) =>
          line.includes("files") ? stdout.split("\n").sort() : stdout;
        assert.deepEqual(rows(ours), rows(await spawn(line, THEIRS).wait()));
      }
    },
  });

  await t.step({
    name: "enable fails in the reference's words, and ends the line",
    ignore: !hasReference,
    async fn() {
      await w1.systemctl("mask", "masked.service");
      await w1.mustRun(["systemd-run", "--unit=transient", "sleep", "infinity"]);
      for (
        const operands of [
          "w1 nope.service",
          "w1 masked.service",
          "w1 transient.service",
          "w1 ok",
          "away ok.service",
        ]
      ) {
        const theirs = await spawn(`enable ${operands}`, THEIRS).wait();
        assertOutcome(await spawn(`enable ${operands}`).wait(), fails(theirs.stderr));
      }
    },
  });

  await t.step("monitor prints each event at once, and ends on a signal with 0", async () => {
    await w1.systemctl("start", "ok.service");
    for (const tool of TOOLS) {
      await using monitor = fleet.main.spawn([
        "stdbuf",
        "-oL",
        tool,
        "monitor",
        "w1",
        "ok.service,b.service",
      ]);
      await monitor.awaitLine("Active: active");
      const { stdout, ...rest } = await monitor.stop("SIGINT");
      assertOutcome(
        { ...rest, stdout: stdout.replace(/monitor\/\d+/, "monitor/N") },
        says(
          "Monitor path: /org/eclipse/bluechi/monitor/N",
          "Subscribing to node 'w1' and unit 'ok.service'",
          "Subscribing to node 'w1' and unit 'b.service'",
          "[w1] ok.service",
          "\tUnit created (reason: virtual)",
          "[w1] ok.service",
          "\tUnit state changed (reason: virtual)",
          "\tActive: active (running)",
        ),
      );
    }
    await using monitor = spawn("monitor w1 ok.service");
    await monitor.awaitLine("Active: active");
    await w1.systemctl("stop", "ok.service");
    await monitor.awaitLine("\tSubState: dead");
    assert.equal((await monitor.stop("SIGTERM")).code, 0);
  });

  await t.step("metrics listen prints the measured times", async () => {
    assert.equal(await fleet.mustCtl("metrics", "enable"), "Done\n");
    await using listener = spawn("metrics listen");
    await listener.awaitLine("Waiting for metrics signals...");
    await fleet.mustCtl("start", "w1", "ok.service");
    await listener.awaitLine(
      /^\[w1\] Agent systemd StartUnit job on ok.service net measured time: \d+\.\dms$/,
    );
    await listener.awaitLine(/^\tBlueChi job gross measured time: (?!0\.0)\d+\.\dms$/);
    assert.equal((await listener.stop("SIGINT")).code, 0);
  });

  await t.step("status --watch redraws a unit when it changes", async () => {
    await using watch = spawn("status w1 ok.service --watch");
    await watch.awaitLine("\x1b[2J\x1b[0;0HUNIT");
    assert.ok(watch.stdout.startsWith(`${UNIT_HEADER}ok.service\t| loaded\t| active`));
    await w1.systemctl("stop", "ok.service");
    await watch.awaitLine("| inactive\t| dead\t\t|");
    assert.equal((await watch.stop("SIGINT")).code, 0);
  });

  await t.step("a job's wait ends when its node goes, and the watch shows when", async () => {
    await using watch = spawn("monitor node-connection");
    await watch.awaitLine("away");
    assert.equal(watch.stdout, `\x1b[2J\x1b[0;0H${NODE_HEADER}${W1_ROW}${AWAY_ROW}`);
    await using start = spawn("start w1 slow.service");
    await w1.awaitUnit("slow.service", "activating");
    await w1.systemctl("kill", "--signal=KILL", "bluechi-agent");
    assert.equal((await start.wait()).code, 1);
    await watch.awaitLine(/^w1 +\| offline +\| +\| \d{4}-\d\d-\d\d \d\d:\d\d:\d\d,\d{3}\+0000$/);
    await w1.systemctl("restart", "bluechi-agent");
    await w1.systemctl("stop", "slow.service");
    await fleet.awaitOnline("w1");
  });

  await t.step("a job's wait ends when the controller dies, and a watch outlives it", async () => {
    await using watch = spawn("status --watch");
    await watch.awaitLine("away");
    await using start = spawn("start w1 slow.service");
    await w1.awaitUnit("slow.service", "activating");
    await fleet.main.systemctl("kill", "--signal=KILL", "bluechi-controller");
    assert.equal((await start.wait()).code, 1);
    await fleet.main.systemctl("stop", "bluechi-controller");
    await watch.awaitLine("The controller is not running");
    watch.stdout = "";
    await fleet.main.systemctl("restart", "bluechi-controller");
    await watch.awaitLine(/^w1 +\| online/);
  });

  await t.step("without a controller or a bus", async () => {
    await fleet.main.systemctl("stop", "bluechi-controller");
    const env = { DBUS_SYSTEM_BUS_ADDRESS: "unix:path=/run/no-bus" };
    for (const tool of TOOLS) {
      const why = "The name is not activatable";
      assertOutcome(await spawn("status", tool).wait(), fails(`Failed to list nodes: ${why}`));
      assertOutcome(await spawn("monitor", tool).wait(), fails(`Failed to create monitor: ${why}`));
      assertOutcome(
        await fleet.main.run([tool, "monitor"], { env }),
        fails("Failed to connect to api bus: No such file or directory"),
      );
    }
  });
});
