import { hasReference, startFleet } from "../../support/cluster/mod.ts";
import { NodeBrowser } from "../../support/dashboard/browser.ts";
import {
  awaitRows,
  awaitText,
  DASHBOARD_URL,
  startDashboard,
} from "../../support/dashboard/running.ts";

Deno.test("the dashboard on BlueChi 1.2.2", { ignore: !hasReference }, async (t) => {
  await using fleet = await startFleet(["pump"], { controller: "reference", agent: "reference" });
  const pump = fleet.node("pump");
  await pump.addUnits({
    "plant-slow.service": "[Service]\nType=oneshot\nExecStart=sleep infinity",
    "plant.target": "[Unit]\nDescription=Before\nWants=plant-idle.service",
    "plant-idle.service": "[Service]\nExecStart=sleep infinity",
  });
  await pump.systemctl("start", "plant.target");
  await fleet.main.mustRun(
    "busctl call org.eclipse.bluechi /org/eclipse/bluechi/node/pump org.eclipse.bluechi.Node " +
      "StartUnit ss plant-slow.service replace",
  );
  await pump.awaitUnit("plant-slow.service", "activating");
  await using _dashboard = await startDashboard(fleet.main);
  await using browser = await NodeBrowser.launch(fleet.main);
  const page = await browser.open(`${DASHBOARD_URL}#node=pump&search=plant`);

  await t.step("shows the node, its earlier job, and that dependencies are missing", async () => {
    await awaitText(page, "#headline", /online Address 10\.88\.0\.2 Last seen just now/);
    await awaitRows(page, "jobs", /^plant-slow.service \w+ start on pump/);
    await awaitText(page, "#dependencies", /Dependencies are not available/);
  });

  await t.step("sees a service end", async () => {
    await awaitRows(page, "units", /^plant-idle.service active/m);
    await pump.systemctl("kill", "plant-idle.service");
    await awaitRows(page, "units", /^plant-idle.service inactive/m);
  });

  await t.step("has the true states after a reload", async () => {
    await pump.addUnit("plant.target", "[Unit]\nDescription=After");
    await awaitRows(page, "units", /^plant-slow.service activating.*\nplant.target active After/);
  });

  await t.step("drops the jobs that vanish with their node", async () => {
    await pump.systemctl("stop", "bluechi-agent");
    await awaitText(page, "#jobs .running", /^$/);
  });
});
