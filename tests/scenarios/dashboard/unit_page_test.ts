// From a red row to its cause, in Chromium, with the dashboard run as the shipped service.
import assert from "node:assert/strict";
import { VERSION } from "../../../shared/text/version.ts";
import { SHOP_UNITS } from "../../support/cli/failing_shop.ts";
import { startFleet } from "../../support/cluster/mod.ts";
import { NodeBrowser } from "../../support/dashboard/browser.ts";
import {
  awaitRows,
  awaitText,
  countTooWide,
  DASHBOARD_URL,
} from "../../support/dashboard/running.ts";

const SERVICE = "bluechi-dashboard.service";
const SHOP_PAGE = `${DASHBOARD_URL}#node=web&unit=shop.service`;
const TALK = "[Service]\nExecStart=sh -c 'touch /run/say; exec tail -f /run/say'";

Deno.test("the dashboard's details", async (t) => {
  await using fleet = await startFleet(["web", "db_1"], {
    controller: "ours",
    agent: "ours",
    controllerConfig: "[node web]\nAllowDependenciesOn=db_1\nGroups=front",
  });
  const [main, web, db] = fleet.nodes;
  for (const node of [web, db]) {
    await node.addUnits({
      ...SHOP_UNITS,
      "talk.service": TALK,
      "keep.service": "[Unit]\nAfter=shop.service\n[Service]\nExecStart=sleep infinity",
    });
    await node.systemctl("start", "talk", "keep");
  }
  await db.mustRun("touch /run/broken");
  await web.run("systemctl start shop");

  assert.equal((await main.run(["systemctl", "is-enabled", SERVICE])).stdout, "disabled\n");
  await main.systemctl("start", SERVICE);
  const [loginUrl] = /http\S+/.exec(await main.awaitLog(SERVICE, "log in at"));
  await using browser = await NodeBrowser.launch(main);
  const page = await browser.open(DASHBOARD_URL, {
    permissions: ["clipboard-read", "clipboard-write"],
  });
  const awaitReaders = (count: number) =>
    fleet.waitFor(
      `${count} readers`,
      async () => (await web.run("pgrep -cx journalctl")).stdout === `${count}\n`,
    );

  await t.step("the picture names the unit that needs, and marks the first cause", async () => {
    await awaitText(
      page,
      ".graph .box",
      /^shop.service web\nbase.service db_1 · \S.* first cause: disk.service on db_1$/,
    );
  });

  await t.step("without a login, a unit's page has its states and no more", async () => {
    await page.locator("#units").getByRole("link", { name: "disk.service" }).click();
    await awaitRows(page, "units", /^db_1 failed/);
    await awaitText(page, "#details", /need a login/);
    assert.equal(await page.locator("#log *").count(), 0);
    const events = `curl -sN '${DASHBOARD_URL}events?node=web' | head -n1`;
    assert.match(await main.mustRun(events), /"facts":null/);
  });

  await t.step("after it, the page leads to the first cause", async () => {
    await page.goto(loginUrl);
    assert.equal(page.url(), DASHBOARD_URL);
    await page.goto(SHOP_PAGE);
    await awaitText(
      page,
      ".cause",
      /^First cause: disk.service on db_1 has failed: exit status 3 .*no <b>disk<\/b> found/,
    );
    await awaitText(page, "#log li", /Dependency failed for shop.service/);
    await page.locator(".cause a").first().click();
    await awaitText(page, ".details", /Active failed since .* Result exit-code: exit status 3/);
  });

  await t.step("a search from there finds a unit on any node, by keyboard alone", async () => {
    await page.keyboard.type("/talk web");
    await awaitRows(page, "units", /^talk.service web active running[^\n]*$/);
    await page.keyboard.press("ArrowDown");
    await page.keyboard.press("Enter");
    await awaitText(page, ".details", /Processes \d+ tail -f \/run\/say \(main\)/);
    await awaitRows(page, "units", /^web active running.*\ndb_1 active running/);
    await page.getByRole("button", { name: /restart/ }).press("Enter");
    assert.equal(
      await page.evaluate("navigator.clipboard.readText()"),
      "bluechi ctl restart web talk.service",
    );
  });

  await t.step("the log is live, has a filter, and stays text", async () => {
    await web.mustRun([
      "sh",
      "-c",
      'echo "$0" >>/run/say',
      "<3><img src=x onerror=alert(1)>\u202e\nall is well",
    ]);
    await awaitText(page, "#log .message", /\n<img src=x onerror=alert\(1\)>\\u202e\nall is well$/);
    assert.equal(await page.locator("main img").count(), 0);
    await page.getByRole("link", { name: "error" }).press("Enter");
    await awaitText(page, "#log .message", /^<img [^\n]*$/);
    await awaitReaders(1);
  });

  await t.step("the log says when its node is lost, and goes on afterwards", async () => {
    await web.systemctl("stop", "bluechi-agent");
    await awaitText(page, "#log .note", /^Not live. .*offline/);
    await web.mustRun("echo '<3>meanwhile' >>/run/say; systemctl start bluechi-agent");
    await awaitText(page, "#log .message, #log .note", /^<img [^\n]*\nmeanwhile$/);
  });

  await t.step("a node's page has its facts, and its units by type", async () => {
    await page.keyboard.press("Escape");
    await awaitText(
      page,
      ".details",
      new RegExp(
        `^System degraded Boot up since .* bluechi ${VERSION} Groups front Load \\d.* Disks /: `,
      ),
    );
    await awaitText(page, "tr.section", /^Failed\nServices\nSockets\n/);
    await page.getByRole("link", { name: /^targets/i }).click();
    await awaitRows(page, "units", /^(\S+\.target .*\n?)+$/);
    await awaitReaders(0);
  });

  await t.step("each page fits a phone", async () => {
    await page.setViewportSize({ width: 360, height: 740 });
    const pages = [["node=web&unit=shop.service", ".cause li"], ["node=web", ".details"], [
      "search=proxy",
      "td.node + td.state",
    ]];
    for (const [hash, last] of pages) {
      await page.goto(`${DASHBOARD_URL}#${hash}`);
      await awaitText(page, last, /\w/);
      assert.equal(await countTooWide(page), 0, hash);
    }
  });

  await t.step("--require-login closes the rest, and a token from a file opens it", async () => {
    const token = crypto.randomUUID();
    await main.writeFile("/etc/bluechi/token", `${token}\n`, 0o600);
    await main.mustRun("chown bluechi-dashboard /etc/bluechi/token");
    const options = "--require-login --token-file /etc/bluechi/token";
    await main.addUnit(
      `${SERVICE}.d/login.conf`,
      `[Service]\nEnvironment="DASHBOARD_OPTIONS=${options}"`,
    );
    await main.systemctl("restart", SERVICE);
    await awaitText(page, "[role=alert]", /^This dashboard needs a login/);
    const scrape = `curl -so /dev/null -w %{http_code} ${DASHBOARD_URL}metrics`;
    assert.equal(await main.mustRun(scrape), "401");
    assert.equal(await main.mustRun(`${scrape} --oauth2-bearer ${token}`), "200");
    await page.goto(`${DASHBOARD_URL}login?token=${token}`);
    await awaitText(page, "#connection", /^Live$/);
    assert.ok(!(await main.journal(SERVICE)).includes(token));
  });

  await t.step("the service is confined, and the alert rules do what they say", async () => {
    await main.mustRun(["systemd-analyze", "security", "--threshold=20", SERVICE]);
    await main.copyIn(`${import.meta.dirname}/alerts_test.yml`, "/tmp/alerts_test.yml");
    await main.mustRun("promtool test rules /tmp/alerts_test.yml");
  });

  assert.deepEqual(browser.faults, []);
});
