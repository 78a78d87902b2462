// A plain deployment of three files and one service, beside the last release.

import { startCtlFleet } from "../support/cli/ctl.ts";
import { RELEASES } from "../support/cluster/releases.ts";
import { installShop, shop, writeTree } from "../support/deploy/shop.ts";
import { duration, median, printTable, ratio } from "./figures.ts";
import { timeOn } from "./transfer.ts";

const RUNS_IN_A_ROUND = 8;
const CASES = [
  ["with the default `--settle` of 1 s", ""],
  ["with `--settle 0`", "--settle 0"],
  ["undone, with `--settle 0`", "--settle 0 --check false 2>&1 || :"],
];

export async function benchDeploy(rounds: number): Promise<void> {
  const release = RELEASES.at(-1)!;
  const options = { controller: "ours", agent: "ours", base: release.base } as const;
  await using old = await startCtlFleet(["a"], { ...options, release });
  await using now = await startCtlFleet(["a"], options);
  for (const fleet of [old, now]) await installShop(fleet.node("a"), "0");
  const rows = [];
  let version = 0;
  for (const [title, flags] of CASES) {
    const times: number[][] = [[], []];
    for (let run = 0; run < rounds * RUNS_IN_A_ROUND; run++) {
      for (const [at, { main }] of [old, now].entries()) {
        await writeTree(main, "/tmp/shop", shop(`${++version}`));
        times[at].push(
          await timeOn(main, `bluechi ctl deploy a /tmp/shop --restart shop ${flags}`),
        );
      }
    }
    const [before, after] = times.map(median);
    rows.push([title, duration(before), duration(after), ratio(after / before)]);
  }
  printTable(["Deployment", release.version, "Ours", `÷ ${release.version}`], rows);
}
