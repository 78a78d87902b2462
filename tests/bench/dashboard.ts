// Measures the built dashboard with 1,000 simulated nodes of 300 units.
import { NodeBrowser } from "../support/dashboard/browser.ts";
import { Crowd, NODES } from "../support/dashboard/crowd.ts";
import { awaitText, DASHBOARD_URL, scrape } from "../support/dashboard/running.ts";
import { duration, median, megabytes, printTable, repeat, timed } from "./figures.ts";
import { usageOf } from "./usage.ts";

const STORMS = 8;
const STORM_ROUNDS = 100;
const STALLED_PAGES = 20;

await using crowd = await Crowd.gather();
const { main } = crowd.fleet;
await using browser = await NodeBrowser.launch(main);
const memory = async () => megabytes((await usageOf(main, "dashboard.service")).residentBytes);
const figures: string[][] = [];

const began = performance.now();
await main.mustRun("systemd-run --unit=dashboard bluechi dashboard");
await main.awaitLog("dashboard.service", "Serving");
const page = await browser.open(DASHBOARD_URL);
await awaitText(page, "#headline", /Units 300,000/, 90_000);
figures.push(["start, until every node is read", duration(performance.now() - began)]);
const { cpuMs } = await usageOf(main, "dashboard.service");
figures.push(["its CPU time and resident memory then", `${duration(cpuMs)}, ${await memory()}`]);

const reload = () => page.reload().then(() => awaitText(page, "#headline", /Units 300,000/));
figures.push(["page load, median of 5", duration(median(await repeat(5, () => timed(reload))))]);

/** Each with the number of units that it finds, which differs from the one before. */
const SEARCHES = Object.entries({
  "unit-217.": "1,000",
  "e": "300,000",
  "sim-999 unit-42.": "1",
  "simulated active 29": "\\d+,\\d+",
});

/** Runs in the page, so that driving the browser does not count. */
function timeSearch([words, total]: string[]): Promise<number> {
  const [box, panel] = [document.querySelector("input"), document.querySelector("#units")];
  const began = performance.now();
  return new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error(`No answer for '${words}'`)), 10_000);
    new MutationObserver((_, observer) => {
      if (!new RegExp(`^Units${total}$`).test(panel.querySelector("h2").textContent)) return;
      observer.disconnect();
      resolve(performance.now() - began);
    }).observe(panel, { subtree: true, childList: true, characterData: true });
    box.value = words;
    box.dispatchEvent(new Event("input"));
  });
}

let round = 0;
const searches = await repeat(
  40,
  () => page.evaluate(timeSearch, SEARCHES[round++ % SEARCHES.length]),
);
figures.push([
  "a search, from the key to the rows: median and worst of 40",
  `${duration(median(searches))}, ${duration(Math.max(...searches))}`,
]);
await page.getByRole("searchbox").clear();

let unit = 0;
async function failAndAwait() {
  crowd.setFailed(NODES - 1, unit);
  await awaitText(page, "#units td.name", new RegExp(`^unit-${unit++}\\.`), 90_000);
}
const pushes = await repeat(30, () => timed(failAndAwait));
figures.push(["a failure, from agent to page, worst of 30", duration(Math.max(...pushes))]);
figures.push(["`/metrics` with 300,000 unit series", duration(await timed(() => scrape(main)))]);

// Each takes no more than the pipe to a sleeping reader holds.
const stall = `curl -sN '${DASHBOARD_URL}events?node=sim-000' | sleep infinity`;
await main.mustRun(`for i in $(seq ${STALLED_PAGES}); do systemd-run sh -c "${stall}"; done`);
const storms = await repeat(STORMS, async () => {
  const time = await timed(async () => {
    for (let round = 0; round < STORM_ROUNDS; round++) await crowd.flap(100 + round);
    await failAndAwait();
  });
  return { time, memory: await memory() };
});
figures.push(
  [
    `a storm of ${2 * NODES * STORM_ROUNDS} changes, median`,
    duration(median(storms.map(({ time }) => time))),
  ],
  [
    `memory after each, with ${STALLED_PAGES} pages unread`,
    storms.map(({ memory }) => memory).join(", "),
  ],
);
printTable(["Measure", "Result"], figures);
