import assert from "node:assert/strict";
import { startFleet, usesReference } from "../../support/cluster/mod.ts";

const CONTROLLER = "bluechi-controller";
const ignore = usesReference("controller") || usesReference("agent");

Deno.test("logging", { ignore }, async (t) => {
  await using fleet = await startFleet(["main"], { controllerConfig: "Odd\x1b[2JKey=1" });
  const { main } = fleet;

  async function entries(identifier: string): Promise<Record<string, string>[]> {
    const lines = await main.mustRun(["journalctl", "--output=json", "-t", identifier]);
    return lines.split("\n").filter(Boolean).map((line) => JSON.parse(line));
  }

  async function reloadWith(lines: string): Promise<void> {
    await main.writeFile("/etc/bluechi/controller.conf.d/60.conf", `[${CONTROLLER}]\n${lines}`);
    await main.systemctl("reload", CONTROLLER);
  }

  await t.step("each daemon writes native entries, with priorities, under its name", async () => {
    for (const daemon of [CONTROLLER, "bluechi-agent"]) {
      await main.awaitLog(daemon, `Starting ${daemon} `);
      const [{ MESSAGE, PRIORITY, _TRANSPORT }] = await entries(daemon);
      assert.ok(MESSAGE.startsWith(`Starting ${daemon} `));
      assert.deepEqual([PRIORITY, _TRANSPORT], ["6", "journal"]);
    }
    await main.awaitLog(CONTROLLER, "unknown key");
    const warning = (await entries(CONTROLLER)).find(({ MESSAGE }) => MESSAGE.includes("unknown"));
    assert.equal(warning?.PRIORITY, "4");
    assert.match(warning.MESSAGE, /unknown key 'Odd\\x1b\[2JKey'$/);
  });

  await t.step("systemd gets a status line and the watchdog's pings", async () => {
    for (const daemon of [CONTROLLER, "bluechi-agent"]) {
      await fleet.waitFor("a status", () => main.unitProperty(daemon, "StatusText"));
      const time = async (name: string) =>
        Number(await main.unitProperty(daemon, `${name}TimestampMonotonic`));
      await fleet.waitFor("a ping", async () => await time("Watchdog") > await time("ActiveEnter"));
    }
  });

  await t.step("a frozen journald delays no call, and then gets all of a burst", async () => {
    const nodes = Array.from({ length: 1000 }, (_, n) => `[node n${n}]\nAllowed=false\n`).join("");
    await main.systemctl("kill", "-sSTOP", "systemd-journald");
    // systemd itself logs a reload, and would wait for the journal.
    await main.writeFile(
      "/etc/bluechi/controller.conf.d/60.conf",
      `[${CONTROLLER}]\nLogLevel=DEBUG\n${nodes}[node last]\nAllowed=true`,
    );
    await main.mustRun(`kill -HUP ${await main.unitProperty(CONTROLLER, "MainPID")}`);
    await fleet.awaitOffline("last");
    await main.systemctl("kill", "-sCONT", "systemd-journald");
    await main.awaitLog(CONTROLLER, "[node last]");
    assert.equal((await main.journal(CONTROLLER)).match(/^\[node n\d+\]$/gm)?.length, 1000);
  });

  await t.step("the log outlives a restart of journald", async () => {
    await main.systemctl("restart", "systemd-journald");
    await reloadWith("AfterRestart=1");
    await main.awaitLog(CONTROLLER, "AfterRestart");
    const entry = (await entries(CONTROLLER)).find(({ MESSAGE }) => /AfterRestart/.test(MESSAGE));
    assert.equal(entry?._TRANSPORT, "journal");
  });

  await t.step("a reload moves the log to stderr", async () => {
    await reloadWith("LogTarget=stderr-full\nMoved=1");
    assert.match(await main.awaitLog(CONTROLLER, "Moved"), / WARN\t\S+:\d+ \S+\tmsg=".*'Moved'"$/);
  });

  await t.step("where there is no journal the log goes to stderr, in local time", async () => {
    await main.systemctl("stop", "bluechi-agent");
    const hideJournal = "mount -t tmpfs none /run/systemd/journal && exec bluechi agent";
    await using agent = main.spawn(["unshare", "--mount", "sh", "-c", hideJournal], {
      env: { TZ: "Asia/Kolkata" },
    });
    assert.match(
      await agent.awaitLine("Connected to controller"),
      /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d,\d{3}\+0530 INFO\t: Connected to controller as 'main'/,
    );
  });
});
