// `bluechi ctl` on many nodes. All of this works against the daemons of BlueChi 1.2.2 too.
import assert from "node:assert/strict";
import { assertOutcome, ctlOf, jsonLines, lines, startCtlFleet } from "../../support/cli/ctl.ts";

const WEBS = ["web1", "web2", "web3"];
const OFFLINE = "bluechi: Node 'away' is offline: check its bluechi-agent";

const fails = (message: string) => ({ code: 1, stderr: `bluechi: ${message}\n` });
const sorted = (text: string) => text.split("\n").filter(Boolean).sort();

Deno.test("bluechi ctl works on many nodes at once", async (t) => {
  const service = (command: string) => ({
    files: { "/etc/systemd/system/app.service": `[Service]\nExecStart=${command}\n` },
  });
  await using fleet = await startCtlFleet(WEBS, {
    ...service("sleep infinity"),
    nodes: { web2: service("sh -c 'sleep 0.1; exit 1'") },
  });
  const ctl = ctlOf(fleet);
  const [web1, web2] = WEBS.map((name) => fleet.node(name));
  const onEach = (unit: string, property = "ActiveState") =>
    Promise.all(WEBS.map((name) => fleet.node(name).unitProperty(unit, property)));

  await t.step("bad input gets one line and changes nothing", async () => {
    await ctl.expect("start wbe1 ok", fails("Unknown node 'wbe1': did you mean 'web1'?"));
    await ctl.expect(
      "start web1,db* ok",
      fails("No node matches 'db*': 'bluechi ctl status' lists the nodes"),
    );
    await ctl.expect(
      "wait web1 ok --state actve",
      fails("Unknown state 'actve': did you mean 'active'?"),
    );
    await ctl.expect("freeze web1 ok", {
      code: 1,
      stderr: /^bluechi: web1: ok\.service: Unit is (inactive\.|not active)\n$/,
    });
    await ctl.expect("start away ok", { code: 1, stderr: lines(OFFLINE) });
    await ctl.expect("start web1 nope", fails("web1: Unit nope.service not found."));
    await ctl.expect("status web1 nope", fails("web1: Unit nope.service could not be found."));
    await ctl.expect("is-enabled web1 nope", fails("web1: Unit nope.service could not be found."));
    await ctl.expect(
      "start web* ok --batch 0",
      fails("Cannot use --batch '0': expected a number of nodes, or 1% to 100%"),
    );
    assert.deepEqual(await onEach("ok"), ["inactive", "inactive", "inactive"]);
  });

  await t.step("--dry-run shows the plan", async () => {
    await ctl.expect("start web3,web* ok other --batch 67% --dry-run", {
      stdout: lines(
        "Batch 1 of 2: would start ok.service other.service on web3,web1",
        "Batch 2 of 2: would start ok.service other.service on web2",
      ),
    });
    assert.deepEqual(await onEach("ok"), ["inactive", "inactive", "inactive"]);
  });

  await t.step("one node has the old layout, and a failed job exits with 1", async () => {
    await ctl.expect("start web1 bad", {
      code: 1,
      stdout: lines("Unit bad.service StartUnit operation result: failed"),
    });
  });

  await t.step("a glob starts several units, and an offline node stops no other", async () => {
    const { code, stdout, stderr } = await ctl.run("start * ok other");
    assert.deepEqual([code, stderr], [1, lines(OFFLINE)]);
    const result = (node: string, unit: string) =>
      `[${node}] Unit ${unit}.service StartUnit operation result: done`;
    assert.deepEqual(sorted(stdout), WEBS.flatMap((n) => [result(n, "ok"), result(n, "other")]));
    assert.deepEqual(await onEach("other"), ["active", "active", "active"]);
  });

  await t.step("states are told by node, and by exit code", async () => {
    await web2.systemctl("stop", "other");
    await ctl.expect("is-active web[13] other", {
      stdout: lines("[web1] active", "[web3] active"),
    });
    await ctl.expect("is-active web? other -q", { code: 1 });
    await ctl.expect("is-failed web1 ok bad", { stdout: lines("active", "failed") });
    await ctl.expect("is-failed web1 ok -q", { code: 1 });
    await ctl.expect("status web1,web2 other", {
      stdout: lines(
        "NODE | UNIT          | LOADED | ACTIVE   | SUBSTATE | FREEZERSTATE | ENABLED",
        "=".repeat(76),
        "web1 | other.service | loaded | active   | running  | running      | static ",
        "web2 | other.service | loaded | inactive | dead     | running      | static ",
      ),
    });
  });

  await t.step("listings filter, and come as JSON", async () => {
    assert.deepEqual(await ctl.json("list-units --failed --type=service,timer"), [{
      node: "web1",
      name: "bad.service",
      description: "bad.service",
      load: "loaded",
      active: "failed",
      sub: "failed",
    }]);
    const running = await ctl.json("list-units web2,away --state running --filter o*", 1);
    assert.deepEqual(running.map(({ node, name }) => [node, name]), [["web2", "ok.service"]]);
    assert.partialDeepStrictEqual(await ctl.json("list-nodes away"), [
      { name: "away", status: "offline", ip: "", lastSeen: "0", version: null, groups: [] },
    ]);
    assert.deepEqual(await ctl.json("get-default web1,away", 1), [
      { node: "web1", target: await web1.systemctl("get-default"), ok: true },
      {
        node: "away",
        ok: false,
        error: { name: "org.eclipse.bluechi.Offline", message: OFFLINE.slice("bluechi: ".length) },
      },
    ]);
  });

  await t.step("properties are set and shown without losing a bit", async () => {
    await ctl.expect(
      "set-property web* ok MemoryMax=1.5G CPUQuota=20% MemoryHigh=9007199254740993 --runtime",
      {},
    );
    assert.deepEqual(await onEach("ok", "MemoryMax"), Array(3).fill(String(1.5 * 2 ** 30)));
    assert.equal(await web1.unitProperty("ok", "CPUQuotaPerSecUSec"), "200ms");
    const [{ properties }] = await ctl.json("show web1 ok -p MemoryHigh,MainPID -p MemorySwapMax");
    assert.deepEqual(properties, {
      MemoryHigh: "9007199254740993",
      MainPID: Number(await web1.unitProperty("ok", "MainPID")),
      MemorySwapMax: "18446744073709551615",
    });
    await ctl.expect("show web1 ok -p Id,CanStart", {
      stdout: lines("Id=ok.service", "CanStart=yes"),
    });
    await ctl.expect("show web1 nope -p LoadState --value", { stdout: lines("not-found") });
    await ctl.expect(
      "show web1 ok -p MainPid",
      fails("web1: ok.service has no property 'MainPid': did you mean 'MainPID'?"),
    );
  });

  await t.step("a roll takes one batch after the other", async () => {
    assert.equal((await ctl.run("restart web* ok once --batch 2 --settle 200ms")).code, 0);
    const times = (await onEach("ok", "ActiveEnterTimestampMonotonic")).map(Number);
    assert.ok(times[2] - Math.max(times[0], times[1]) >= 200_000, `${times}`);
  });

  await t.step("a roll stops at a unit that starts and then dies", async () => {
    const { code, stderr } = await ctl.run("start web2,web3 app --batch 1 --settle 1min");
    assert.deepEqual([code, stderr], [
      1,
      lines(
        "bluechi: web2: app.service did not stay active: it exited with status 1",
        "Stopped at the first failure.",
        "Done:      none",
        "Failed:    web2",
        "Untouched: web3",
      ),
    ]);
    assert.deepEqual(await onEach("app"), ["inactive", "failed", "inactive"]);
    const outcomes = await ctl.json("start web1,away,web3 app --batch 1 --settle 0", 1);
    assert.deepEqual(outcomes.map(({ node, ok, result }) => [node, ok, result]), [
      ["web1", true, "done"],
      ["away", false, undefined],
      ["web3", false, "untouched"],
    ]);
  });

  await t.step("--no-block and --timeout leave the job running, and cancel ends it", async () => {
    const [{ job, result }] = await ctl.json("start web1 slow --no-block");
    assert.equal(result, "queued");
    await web1.awaitUnit("slow", "activating");
    await ctl.expect(`cancel ${job}`, {});
    await fleet.waitFor(
      "the job to end",
      async () => await web1.unitProperty("slow", "Job") === "",
    );
    await ctl.expect("cancel 9999", fails("There is no job 9999: it may have ended"));
    const { code, stderr } = await ctl.run("start web2 slow --timeout 2s");
    assert.equal(code, 1);
    assert.match(
      stderr,
      /^bluechi: web2: job \d+ for slow.service is still running after --timeout 2s/,
    );
    assert.equal(await web2.unitProperty("slow", "ActiveState"), "activating");
    await Promise.all([web1, web2].map((node) => node.systemctl("stop", "slow")));
  });

  await t.step("jobs that systemd has merged are all canceled, whichever goes first", async () => {
    const start = () => fleet.mustCtl("start", "web1", "slow", "--no-block");
    await Promise.all(Array.from({ length: 8 }, start));
    const jobs = (await ctl.json("list-jobs web1")).map(({ id }) => ({ job: id, ok: true }));
    assert.equal(jobs.length, 8);
    assert.deepEqual(await ctl.json(`cancel ${jobs.map(({ job }) => job)}`), jobs);
    await web1.systemctl("stop", "slow");
  });

  await t.step("cancel gives one row for each id that it was given", async () => {
    const { stdout } = await ctl.run("cancel 9999 9999 --json");
    assert.deepEqual(JSON.parse(stdout).map(({ job }) => job), [9999, 9999]);
  });

  await t.step("Ctrl-C says which jobs are still running", async () => {
    // A node's jobs are queued in turn, so the result for `once` comes after `slow` has its id.
    await using start = ctl.spawn("start web* slow once --batch 2");
    for (const node of ["web1", "web2"]) await start.awaitLine(`[${node}] Unit once.service`);
    const { code, stderr } = await start.stop("SIGINT");
    assert.deepEqual([code, stderr.replace(/ \d+/g, " N")], [
      130,
      lines(
        "Interrupted.",
        "Still running: job N for slow.service on web1",
        "Still running: job N for slow.service on web2",
        "To cancel: bluechi ctl cancel N N",
        "Done:      none",
        "Failed:    none",
        "Untouched: web3",
      ),
    ]);
  });

  await t.step("wait ends at the state, at a failure, or at its timeout", async () => {
    await using waiting = ctl.spawn("wait web1,web3 slow --state inactive,failed");
    await waiting.awaitLine("[web3] Unit slow.service is inactive (dead)");
    assert.ok(waiting.running);
    await web1.systemctl("stop", "slow");
    assert.equal((await waiting.wait()).code, 0);
    await ctl.expect("wait web1 dbus", { stdout: lines("Unit dbus.service is active (running)") });
    await ctl.expect(
      "wait web1 bad",
      fails("web1: bad.service has failed, and will not become active by itself"),
    );
    const late = await ctl.run("wait web2 slow --timeout 0.3");
    assert.equal(late.code, 1);
    assert.match(late.stderr, /^bluechi: web2: slow.service is not active after --timeout 0.3/);
  });

  await t.step("enable --now and disable --now also start and stop", async () => {
    assert.equal((await ctl.run("disable web* ok --now")).code, 0);
    assert.deepEqual(await onEach("ok"), ["inactive", "inactive", "inactive"]);
    assert.equal((await ctl.run("enable web1,web3 ok --now")).code, 0);
    assert.deepEqual(await onEach("ok"), ["active", "inactive", "active"]);
    assert.deepEqual(await onEach("ok", "UnitFileState"), ["enabled", "disabled", "enabled"]);
  });

  await t.step("monitor --json follows the chosen nodes, one object a line", async () => {
    await using monitor = ctl.spawn("monitor web1,web3 ok --json");
    await monitor.awaitLine(/"state".*"web3"/);
    await ctl.expect("kill web3 ok --signal kill", {});
    await monitor.awaitLine('"active":"failed"');
    const events = jsonLines((await monitor.stop("SIGINT")).stdout);
    assert.deepEqual(events.findLast(({ type }) => type === "state"), {
      type: "state",
      node: "web3",
      unit: "ok.service",
      reason: "real",
      active: "failed",
      sub: "failed",
    });
  });

  await t.step("a closed pipe ends a stream quietly, and cuts no change short", async () => {
    const closed = "set -o pipefail; exec 3> >(true); wait $!; bluechi ctl";
    const run = (line: string) => fleet.main.run(["bash", "-c", `${closed} ${line} >&3`]);
    assertOutcome(await run("monitor web1"), {});
    assertOutcome(await run("list-units web1"), {});
    assertOutcome(await run("start 'web*' ok --batch 1 --settle 0"), {});
    assert.deepEqual(await onEach("ok"), ["active", "active", "active"]);
  });

  await t.step("a wait ends when its node goes", async () => {
    await using waiting = ctl.spawn("wait web2 slow ok");
    await waiting.awaitLine("Unit ok.service is active");
    await web2.systemctl("stop", "bluechi-agent");
    const { code, stderr } = await waiting.wait();
    assert.equal(code, 1);
    assert.match(stderr, /^bluechi: .*web2.*\n$/);
  });

  await t.step("--timeout also bounds the request to a node that has gone silent", async () => {
    await web1.cable("down");
    await ctl.expect("restart web1 ok --timeout 300ms", {
      code: 1,
      stderr: lines(
        "bluechi: web1: ok.service: No answer (Method call timed out): " +
          "a change that was asked for may still take effect",
      ),
    });
  });

  await t.step("no controller", async () => {
    await fleet.main.systemctl("stop", "bluechi-controller");
    const expected = fails(
      "The controller is not running on this machine: see 'systemctl status bluechi-controller'",
    );
    for (const line of ["status", "start web1 ok", "start * ok"]) await ctl.expect(line, expected);
  });
});

Deno.test("bluechi ctl asks much at once, within dbus-daemon's limit on pending replies", async () => {
  const names = Array.from({ length: 1000 }, (_, index) => `n${index}`);
  await using fleet = await startCtlFleet(["main"], {
    controller: "ours",
    bus: "dbus-daemon",
    controllerConfig: `AllowedNodeNames=main,${names}`,
  });
  const ctl = ctlOf(fleet);
  assert.deepEqual(
    (await ctl.json("start n* ok", 1)).map(({ node, error }) => [node, error.name]),
    names.map((name) => [name, "org.eclipse.bluechi.Offline"]),
  );
  await fleet.main.systemctl("kill", "--signal=STOP", "bluechi-agent");
  const waits = await ctl.json(`wait main ${names.slice(0, 200)} --timeout 2s`, 1);
  assert.equal(waits.length, 200);
  for (const { error } of waits) assert.match(error.message, /after --timeout/);
});
