// `problems` over a large fleet.

import { duration, median, printTable } from "./figures.ts";
import { populate } from "./scale.ts";
import { OURS, Stage } from "./stage.ts";
import { timeOn } from "./transfer.ts";

const [NODES, UNITS] = [1000, 300];

export async function benchProblems(rounds: number): Promise<void> {
  await using stage = await Stage.build(["pump"]);
  const { main } = stage.fleet;
  await using _ = await populate(stage, OURS, NODES, UNITS);
  // It fails unless every node has answered.
  const line = "bluechi ctl problems --threshold disk=off,inodes=off,memory=off";
  const times = [];
  for (let run = 0; run < 3 * rounds; run++) times.push(await timeOn(main, line));
  printTable(["Work", "Median", "Longest"], [
    [
      `\`problems\` over ${NODES} nodes of ${UNITS} units`,
      duration(median(times)),
      duration(Math.max(...times)),
    ],
  ]);
}
