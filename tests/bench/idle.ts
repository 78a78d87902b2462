// What idle links cost, side by side: a usual one and a metered one, each with and without a dashboard.
import { delay } from "../../shared/async/delay.ts";
import { formatBytes } from "../../shared/text/bytes.ts";
import type { Fleet } from "../support/cluster/mod.ts";
import { DASHBOARD_URL, scrape, startDashboard } from "../support/dashboard/running.ts";
import { invite, startBlankFleet } from "../support/enrolment/fleets.ts";
import { bytesAt, bytesDuring } from "../support/traffic.ts";
import { printTable } from "./figures.ts";

const MONTH_MS = 30 * 24 * 3600_000;
const SCRAPE_MS = 15_000;
const SETTLE_MS = 15_000;
const NODES = ["usual", "metered"];

async function startJoinedFleet(): Promise<Fleet> {
  const fleet = await startBlankFleet(NODES);
  // A mobile link has neither ARP nor the bridge's IPv6 announcements.
  for (const node of fleet.nodes) {
    await node.mustRun("ip -6 address flush dev eth0");
    for (const peer of fleet.nodes.filter((it) => it !== node)) {
      const [{ address }] = JSON.parse(await peer.mustRun("ip -json link show eth0"));
      await node.mustRun(`ip neighbour replace ${peer.ip} lladdr ${address} dev eth0`);
    }
  }
  await fleet.main.mustRun("bluechi init");
  for (const name of NODES) {
    const flags = name === "metered" ? ["--metered"] : [];
    await fleet.node(name).mustRun(["bluechi", "join", ...flags, await invite(fleet.main, name)]);
  }
  return fleet;
}

export async function benchIdle(minutes: number): Promise<void> {
  await using alone = await startJoinedFleet();
  await using watched = await startJoinedFleet();
  const [{ main }, metered] = [watched, watched.node("metered")];
  await metered.addUnit("once.service", "[Service]\nType=oneshot\nExecStart=true");
  await using _dashboard = await startDashboard(main);
  const openPage = (query = "") =>
    main.spawn(["curl", "-sNo/dev/null", `${DASHBOARD_URL}events${query}`]);
  await using _page = openPage();
  await delay(SETTLE_MS);

  const nodes = [alone, watched].flatMap((fleet) => NODES.map((name) => fleet.node(name)));
  const [before, began] = [nodes.map(bytesAt), performance.now()];
  for (let turn = 1; turn * SCRAPE_MS <= minutes * 60_000; turn++) {
    await scrape(main);
    await delay(began + turn * SCRAPE_MS - performance.now());
  }
  const perMonth = nodes.map((node, at) =>
    `${((bytesAt(node) - before[at]) * MONTH_MS / (performance.now() - began) / 1e6).toFixed(1)} MB`
  );
  printTable(["An idle TLS link, in a month", "Usual", "Metered"], [
    ["Nobody looks", ...perMonth.slice(0, 2)],
    ["A dashboard is open, and is scraped", ...perMonth.slice(2)],
  ]);

  const event = await bytesDuring(metered, async () => {
    await metered.systemctl("start", "once");
    await delay(SETTLE_MS);
  });
  const page = await bytesDuring(metered, async () => {
    await using _ = openPage("?node=metered");
    await delay(SETTLE_MS);
  });
  printTable(["With a dashboard", "Metered"], [
    ["A unit runs once", formatBytes(event)],
    ["The node's own page is open, for a minute", formatBytes(page * 60_000 / SETTLE_MS)],
  ]);
}
