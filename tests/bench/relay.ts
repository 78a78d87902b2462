// How fast calls, jobs and events get through.
import { delay } from "../../shared/async/delay.ts";
import { fleetStatus, until } from "./client.ts";
import {
  duration,
  inFlight,
  median,
  percentile,
  printTable,
  ratio,
  repeat,
  timed,
  warm,
} from "./figures.ts";
import {
  BURST_SIZE,
  type Contender,
  OURS,
  OURS_WITH_TLS,
  REFERENCE,
  RIVALS,
  Stage,
} from "./stage.ts";
import { type Route, straightToSystemd, throughController } from "./workloads.ts";

const FLOOR = "floor";
const TLS_TARGET = 1.25;

interface Work {
  title: string;
  /** Ours against the reference, at most. */
  target?: number;
  statistic?: (samples: number[]) => number;
  /** Milliseconds, one sample each. Left out where the row reuses the samples of the one before. */
  measure?: (route: Route) => Promise<number[]>;
}

const WORK: Work[] = [
  {
    title: "`GetUnitProperty`, the first after a start",
    measure: async (route) => [await timed(route.getProperty)],
  },
  {
    title: "the same, the next 100",
    measure: (route) => repeat(100, () => timed(route.getProperty)),
  },
  { title: "the same, warm", target: 1, measure: (route) => warm(5000, route.getProperty) },
  { title: "the same, p99", target: 1.5, statistic: (samples) => percentile(samples, 0.99) },
  {
    title: "the same, 64 in flight, per call",
    target: 0.25,
    measure: async (route) => {
      const batches = await warm(5, () => inFlight(64, 2000, route.getProperty));
      return batches.map((ms) => ms / 2000);
    },
  },
  { title: "`GetUnitProperties`", target: 0.75, measure: (it) => warm(1000, it.getProperties) },
  { title: "`Node.ListUnits`", target: 0.5, measure: (route) => warm(300, route.listUnits) },
  { title: "`Controller.ListUnits`", target: 0.5, measure: (it) => warm(200, it.listFleetUnits) },
  { title: "`RestartUnit` to `JobRemoved`", target: 1.15, measure: (it) => warm(1500, it.restart) },
  {
    title: `${BURST_SIZE} units restart, to 10 monitors`,
    target: 0.7,
    measure: async (route) => warm(12, await route.watchBursts()),
  },
];

const RESTART: Work = { title: "controller restart until all nodes are back", target: 0.35 };

function timeRestarts(stage: Stage, contender: Contender): Promise<number[]> {
  return stage.withSystemd(stage.fleet.main, (job) =>
    repeat(2, async () => {
      // The reference retries on a two-second tick, so the restart must fall anywhere in one.
      await delay(200 + Math.random() * 2000);
      return await timed(async () => {
        await job("Restart", contender.unit("controller"));
        await until("all nodes", async () => await fleetStatus(stage.bus) === "up");
      });
    }));
}

export async function benchRelay(rounds: number, withTls: boolean): Promise<void> {
  await using stage = await Stage.build(["pump", "valve", "main"]);
  const samples = new Map<string, number[]>();
  const samplesOf = (who: string, work: Work) => {
    const key = `${who} ${work.title}`;
    return samples.get(key) ?? samples.set(key, []).get(key)!;
  };
  const run = async (who: string, route: Route) => {
    using _ = route;
    let latest: number[] = [];
    for (const work of WORK) {
      samplesOf(who, work).push(...latest = await work.measure?.(route) ?? latest);
    }
  };
  for (let round = 0; round < rounds; round++) {
    console.error(`Round ${round + 1} of ${rounds}`);
    const contenders = withTls ? [...RIVALS, OURS_WITH_TLS] : RIVALS;
    for (const contender of round % 2 === 0 ? contenders : contenders.toReversed()) {
      await stage.bringOn(contender);
      await run(contender.name, await throughController(stage));
      samplesOf(contender.name, RESTART).push(...await timeRestarts(stage, contender));
    }
    await stage.clear();
    await run(FLOOR, await straightToSystemd(stage));
  }

  printTable(
    ["Work", "Floor", "Reference", "Ours", "÷ floor", "÷ reference", "With TLS", "÷ plain"],
    [...WORK, RESTART].map((work) => {
      const [floor, reference, ours, tls] = [FLOOR, REFERENCE.name, OURS.name, OURS_WITH_TLS.name]
        .map((who) => (work.statistic ?? median)(samplesOf(who, work)));
      return [
        work.title,
        ...[floor, reference, ours].map(duration),
        ratio(ours / floor),
        ratio(ours / reference, work.target),
        duration(tls),
        ratio(tls / ours, work.target && TLS_TARGET),
      ];
    }),
  );
}
