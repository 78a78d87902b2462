// The largest fleets, held for minutes with heartbeats both ways, and then restarted.
import { delay } from "../../shared/async/delay.ts";
import { mustRun } from "../support/cluster/mod.ts";
import { linksLost } from "../support/fakes/start_swarm.ts";
import { duration, megabytes, printTable } from "./figures.ts";
import { populate, SETTLE_MS, timeRestart } from "./scale.ts";
import { type Contender, OURS, OURS_WITH_TLS, Stage } from "./stage.ts";
import { usageOf } from "./usage.ts";

/** What a controller needs besides one for each node. */
const SPARE_DESCRIPTORS = 50;

async function hold(contender: Contender, size: number, minutes: number): Promise<string[]> {
  await using stage = await Stage.build(["pump"]);
  const [{ main }, unit] = [stage.fleet, contender.unit("controller")];
  await using swarm = await populate(stage, contender, size, 1);
  await delay(SETTLE_MS);
  const [before, lostBefore] = [await usageOf(main, unit), await linksLost(swarm)];
  await delay(minutes * 60_000);
  const [after, lostAfter] = [await usageOf(main, unit), await linksLost(swarm)];
  const causes = `journalctl -qo cat -u ${unit} | sed -n 's/.* disconnected: //p' | sort | uniq -c`;
  console.error(await main.mustRun(causes));

  const restart = await timeRestart(stage, unit);
  return [
    `${size}${contender.tls ? " over TLS" : ""}`,
    `${lostAfter - lostBefore}`,
    [before, after].map((it) => megabytes(it.residentBytes)).join(", "),
    `${((after.cpuMs - before.cpuMs) / minutes / 600).toFixed(0)} %`,
    duration(restart),
  ];
}

export async function benchHold(minutes: number, withTls: boolean): Promise<void> {
  const descriptors = Number(await mustRun(["sh", "-c", "ulimit -Hn"])) || Infinity;
  const rows = [await hold(OURS, Math.min(20_000, descriptors - SPARE_DESCRIPTORS), minutes)];
  if (withTls) rows.push(await hold(OURS_WITH_TLS, 5000, minutes));
  printTable(
    ["Nodes", `Lost in ${minutes} min`, "Memory before, after", "CPU", "Back after a restart"],
    rows,
  );
}
