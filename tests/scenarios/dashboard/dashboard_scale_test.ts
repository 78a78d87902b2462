import assert from "node:assert/strict";
import { usesReference } from "../../support/cluster/mod.ts";
import { NodeBrowser } from "../../support/dashboard/browser.ts";
import { Crowd, NODES, UNITS } from "../../support/dashboard/crowd.ts";
import {
  awaitRows,
  awaitText,
  DASHBOARD_URL,
  rows,
  scrape,
  startDashboard,
} from "../../support/dashboard/running.ts";

const HUNG = 5;
const ignore = usesReference("controller");

Deno.test("the dashboard with 1,000 nodes of 300 units", { ignore }, async (t) => {
  await using crowd = await Crowd.gather(HUNG);
  const { main } = crowd.fleet;
  await using dashboard = await startDashboard(main);
  await using browser = await NodeBrowser.launch(main);
  const page = await browser.open(DASHBOARD_URL);

  await t.step("reads every node, though the first few hang", async () => {
    await awaitText(page, "#headline", /Nodes online 1,000 \/ 1,000 Units 298,500 /, 120_000);
    const series = (await scrape(main)).match(/^bluechi_unit_state/gm);
    assert.equal(series?.length, (NODES - HUNG) * UNITS);
  });

  await t.step("sends and draws only what a page shows", async () => {
    await using events = main.spawn(["curl", "--silent", "--no-buffer", `${DASHBOARD_URL}events`]);
    assert.ok((await events.awaitLine("data: ")).length < 16_000);
    assert.equal((await rows(page, "nodes")).length, 50);
    await page.locator("#nodes").getByRole("link", { name: "Next" }).click();
    await awaitRows(page, "nodes", /^sim-050 /);
    assert.ok((await page.locator("#nodes h2").boundingBox())!.y >= 0, "the new page's top shows");
    await page.getByRole("searchbox").fill("sim-999");
    await awaitRows(page, "nodes", /^sim-999 online \S+ 300 0 .*$/);
  });

  await t.step("finds any unit on any node", async () => {
    await page.getByRole("searchbox").fill("unit-217. sim-83");
    await awaitText(page, "#units h2", /^Units ?10$/);
    await awaitRows(page, "units", /^unit-217.service sim-830 active running /);
  });

  await t.step("ends a storm of flapping units on the true state", async () => {
    await page.getByRole("searchbox").clear();
    for (let unit = 0; unit < 10; unit++) await crowd.flap(unit);
    crowd.setFailed(NODES - 1, 299);
    await awaitRows(page, "units", /^unit-299.service sim-999 Simulated unit 299 .*$/);
    assert.equal(dashboard.stderr, "Connected to the controller\n");
  });

  await t.step("pages through a unit that failed everywhere", async () => {
    for (let node = HUNG; node < NODES; node++) crowd.setFailed(node, 7);
    await awaitText(page, "#units .pager", /^1–10 of 996 /);
  });

  assert.deepEqual(browser.faults, []);
});
