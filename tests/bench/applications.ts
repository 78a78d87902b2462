// What applications cost: a roll that changes nothing, the list of a large fleet, and ctl's memory.

import { Node } from "../support/cluster/node.ts";
import { copyExample, writeApplication } from "../support/deploy/application.ts";
import { duration, median, megabytes, printTable } from "./figures.ts";
import { populate } from "./scale.ts";
import { OURS, OURS_WITH_TLS, Stage } from "./stage.ts";
import { timeOn } from "./transfer.ts";

const NODES = ["pump", "valve", "gauge"];
const SIMULATED_NODES = 1000;
const PEAK_KIB =
  "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, stdout=s.DEVNULL); " +
  "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)";

async function typical(node: Node, line: string, rounds: number): Promise<string> {
  const times = [];
  for (let run = 0; run < 3 * rounds; run++) times.push(await timeOn(node, line));
  return duration(median(times));
}

export async function benchApplications(rounds: number): Promise<void> {
  await using stage = await Stage.build(NODES);
  const { main } = stage.fleet;
  await stage.bringOn(OURS_WITH_TLS);
  await copyExample(main, "sensor", "/tmp/sensor");
  const deploy = `bluechi ctl deploy ${NODES} /tmp/sensor`;
  await main.mustRun(deploy);
  const rows = [["an unchanged application on 3 nodes", await typical(main, deploy, rounds)]];

  await writeApplication(main, "/tmp/large", 'name = "large"', {
    "/srv/large/name.liquid": "{{ node.name }}",
  });
  for (
    const [megabyteCount, nodes] of [[20, NODES], [200, NODES.slice(0, 1)], [200, NODES]] as const
  ) {
    await main.mustRun(`head -c ${megabyteCount}M /dev/urandom >/tmp/large/root/srv/large/data`);
    const command = [
      "python3",
      "-c",
      PEAK_KIB,
      "bluechi",
      "ctl",
      "deploy",
      `${nodes}`,
      "/tmp/large",
    ];
    const peak = 1024 * Number(await main.mustRun(command, { timeoutMs: 300_000 }));
    rows.push([
      `peak memory of \`ctl\`, ${megabyteCount} MB to ${nodes.length} of them`,
      megabytes(peak),
    ]);
  }

  await using _ = await populate(stage, OURS, SIMULATED_NODES, 1);
  const listing = await typical(main, "bluechi ctl apps", rounds);
  printTable(["Work", "Ours"], [...rows, [
    `\`apps\` over ${SIMULATED_NODES} nodes with 3 each`,
    listing,
  ]]);
}
