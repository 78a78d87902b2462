import assert from "node:assert/strict";
import { startFleet, usesReference } from "../../support/cluster/mod.ts";
import { NodeBrowser } from "../../support/dashboard/browser.ts";
import {
  awaitRows,
  awaitText,
  countTooWide,
  DASHBOARD_URL,
  rows,
  scrape,
  startDashboard,
} from "../../support/dashboard/running.ts";

const MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script> &amp; <b>bold</b>";
const UNITS = {
  "broken.service": `[Unit]\nDescription=${MARKUP}\n[Service]\nType=oneshot\nExecStart=false`,
  "flow.service": "[Unit]\nDescription=Coolant circulation\n[Service]\nExecStart=sleep infinity",
  "gated.service":
    "[Service]\nType=oneshot\nExecStartPre=mkfifo /run/gate\nExecStart=cat /run/gate",
  "needy.service": "[Unit]\nWants=bluechi-proxy@pump_flow.service\n" +
    "After=bluechi-proxy@pump_flow.service\n[Service]\nExecStart=sleep infinity",
};

const ignore = usesReference("controller") || usesReference("agent");

Deno.test("the dashboard, run by a viewer, in Chromium", { ignore }, async (t) => {
  await using fleet = await startFleet(["valve", "pump"], {
    controllerConfig: "[node valve]\nAllowDependenciesOn=pump",
  });
  const { main } = fleet;
  const [pump, valve] = [fleet.node("pump"), fleet.node("valve")];
  await Promise.all([pump.addUnits(UNITS), valve.addUnits(UNITS)]);
  await main.addUser("vera", ["bluechi-viewers"]);
  await pump.run("systemctl start broken.service");
  // The nodes share the disks and the memory of the machine that runs the tests.
  const thresholds = ["--threshold", "disk=off,inodes=off,memory=off"];
  await using dashboard = await startDashboard(main, thresholds, { user: "vera" });
  await using browser = await NodeBrowser.launch(main);
  const page = await browser.open(DASHBOARD_URL);

  await t.step("shows nodes, with the ailing one first", async () => {
    await awaitRows(
      page,
      "nodes",
      /^pump online 10\.88\.0\.3 \d+ 1 \d\S+ just now\nvalve online .* 0 /,
    );
    await awaitText(page, "#connection", /^Live$/);
    await awaitRows(
      page,
      "problems",
      /^failed broken.service has failed: exit status 1 bluechi ctl describe pump broken.service pump$/,
    );
    assert.equal(await page.title(), "1 problem · bluechi");
  });

  await t.step("shows an earlier failure with its time, and markup as text", async () => {
    await awaitRows(page, "units", /(just now|ago)$/);
    assert.ok((await rows(page, "units"))[0].startsWith(`broken.service pump ${MARKUP} `));
    assert.equal(await page.locator("main img, main script, main b").count(), 0);
  });

  await t.step("pushes failures and their end, and leaves the focus where it is", async () => {
    await page.locator("#nodes").getByRole("link", { name: "valve" }).focus();
    await valve.run("systemctl start broken.service");
    await awaitRows(page, "units", /^broken.service valve <img.*\nbroken.service pump/);
    await awaitRows(page, "nodes", /^valve/);
    assert.equal(await page.locator(":focus").innerText(), "valve");
    await valve.systemctl("reset-failed");
    await awaitRows(page, "units", /^broken.service pump .*$/);
  });

  await t.step("shows a job while it runs, then its result", async () => {
    await using start = fleet.spawnCtl("start", "valve", "gated.service");
    await awaitRows(page, "jobs", /^gated.service running start on valve/);
    assert.match(await scrape(main), /^bluechi_jobs_running 1$/m);
    await fleet.waitFor("the gate", async () => (await valve.run("test -p /run/gate")).code === 0);
    await valve.mustRun("echo >/run/gate");
    assert.equal((await start.wait()).code, 0);
    await awaitRows(page, "jobs", /^gated.service done start on valve \d+ m?s/);
  });

  await t.step("draws a dependency while it is held", async () => {
    await valve.systemctl("start", "needy.service");
    await awaitText(page, ".graph .box", /^needy.service valve\nflow.service pump · active$/);
    assert.equal(await page.locator(".arrows path").count(), 1);
    await valve.systemctl("stop", "needy.service");
    await awaitText(page, "#dependencies", /^$/);
    await valve.systemctl("start", "needy.service");
  });

  await t.step("works by keyboard alone", async () => {
    await page.keyboard.type("/valve");
    await awaitText(page, "main [data-row]", /^valve online .*\ngated.service/);
    await page.keyboard.press("ArrowDown");
    await page.keyboard.press("Enter");
    await awaitText(page, "h1", /valve$/);
    await page.keyboard.press("Escape");
    await awaitRows(page, "units", /^broken.service pump/);
    await awaitRows(page, "problems", /^failed broken.service/);
    await page.keyboard.type("jjj\n");
    await awaitRows(page, "units", /^broken.service failed .*\n.* active /);
    await page.keyboard.type("/COOLANT");
    await awaitRows(page, "units", /^flow.service active running Coolant circulation.*$/);
  });

  await t.step("follows a unit that comes, changes in a reload, and goes", async () => {
    await page.goto(`${DASHBOARD_URL}#node=pump&search=visitor`);
    await awaitText(page, "#units", /No unit matches/);
    const visitor = (description: string) =>
      `[Unit]\nDescription=${description}\n[Service]\nExecStart=sleep infinity`;
    await pump.addUnit("visitor.service", visitor("First"));
    await pump.systemctl("start", "visitor.service");
    await awaitRows(page, "units", /^visitor.service active running First/);
    await pump.addUnit("visitor.service", visitor("Second"));
    await awaitRows(page, "units", /^visitor.service active running Second/);
    await pump.systemctl("stop", "visitor.service");
    await awaitText(page, "#units", /No unit matches/);
  });

  await t.step("fits a phone, in light and in dark", async () => {
    await page.setViewportSize({ width: 360, height: 740 });
    const backgrounds = [];
    for (const [colorScheme, hash] of [["dark", "#node=pump"], ["light", "#"]] as const) {
      await page.emulateMedia({ colorScheme });
      await page.goto(DASHBOARD_URL + hash);
      await awaitText(page, "h1", hash === "#" ? /^Fleet$/ : /pump$/);
      assert.equal(await countTooWide(page), 0);
      backgrounds.push(await page.evaluate("getComputedStyle(document.body).backgroundColor"));
    }
    assert.notEqual(backgrounds[0], backgrounds[1]);
    await page.setViewportSize({ width: 1280, height: 800 });
  });

  await t.step("serves metrics that promtool accepts", async () => {
    const metrics = await scrape(main);
    await main.mustRun(["promtool", "check", "metrics"], { stdin: metrics });
    const lines = metrics.split("\n");
    const missing = [
      'bluechi_node_online{node="pump"} 1',
      'bluechi_unit_state{node="pump",unit="broken.service",state="failed"} 1',
      'bluechi_unit_state{node="pump",unit="flow.service",state="active"} 1',
      'bluechi_jobs_total{result="done"} 1',
      "bluechi_job_duration_seconds_count 1",
    ].filter((line) => !lines.includes(line));
    assert.deepEqual(missing, []);
  });

  await t.step("shows a node go, and what happened while it was away", async () => {
    await pump.systemctl("stop", "bluechi-agent");
    await awaitRows(page, "nodes", /^pump offline 10\.88\.0\.3 /);
    await awaitRows(page, "problems", /^offline the agent is not connected .* pump$/);
    await pump.systemctl("reset-failed");
    await pump.systemctl("start", "bluechi-agent");
    await awaitRows(page, "nodes", /^pump online 10\.88\.0\.3 \d+ 0 /m);
  });

  await t.step("shows a node that a reload adds", async () => {
    const config = "[bluechi-controller]\n[node spare]\nAllowed=true\n";
    await main.writeFile("/etc/bluechi/controller.conf.d/60-spare.conf", config);
    await main.systemctl("reload", "bluechi-controller");
    await awaitRows(page, "nodes", /^spare offline – – – – never$/m);
  });

  await t.step("says when the controller is lost, and recovers", async () => {
    await main.systemctl("stop", "bluechi-controller");
    await awaitText(page, "[role=alert]", /^Lost the controller .* is not running/);
    assert.match(await scrape(main), /^bluechi_controller_up 0$/m);
    await pump.run("systemctl start broken.service");
    await main.systemctl("start", "bluechi-controller");
    await awaitRows(page, "units", /^broken.service pump/m);
    await awaitText(page, "[role=alert]", /^$/);
  });

  await t.step("says when the bus is lost, and recovers", async () => {
    await main.systemctl("stop", "dbus.socket", "dbus.service", "bluechi-controller");
    await awaitText(page, "[role=alert]", /Cannot connect to the system bus at unix:/);
    await pump.systemctl("reset-failed");
    await main.systemctl("start", "dbus.socket", "dbus.service", "bluechi-controller");
    await awaitText(page, "#connection", /^Live$/);
    await awaitRows(page, "nodes", /^pump online \S+ \d+ 0 /m);
  });

  await t.step("listens on loopback alone, and checks the Host header", async () => {
    assert.match(await main.mustRun("ss -Hltn sport = 8420"), /^LISTEN .* 127\.0\.0\.1:8420 .*\n$/);
    const reply = await main.mustRun(["curl", "-si", "-H", "Host: other.example", DASHBOARD_URL]);
    assert.match(reply, /^HTTP\/1.1 403 .*--allow-host/s);
    const second = await main.run(["bluechi", "dashboard"]);
    assert.equal(second.code, 1);
    assert.match(
      second.stderr,
      /^bluechi: Cannot listen on 127.0.0.1:8420: the port is taken.*\n$/,
    );
  });

  await t.step("the page outlives the server, and tells a stranger what is lacking", async () => {
    assert.equal((await dashboard.stop()).code, 0);
    await awaitText(page, "[role=alert]", /^Lost the dashboard server/);
    await main.addUser("sam");
    await using _ = await startDashboard(main, [], { user: "sam" });
    await awaitText(page, "[role=alert]", /join the group bluechi-viewers/);
  });

  assert.deepEqual(browser.faults, []);
});
