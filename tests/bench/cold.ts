// What a fleet does most of the time: it boots, and then makes a call now and then. Such times drift
// with the rest of the machine, so each contender has nodes of its own and they take turns all the time.
import { delay } from "../../shared/async/delay.ts";
import { hasReference } from "../support/cluster/reference.ts";
import { addDependencies, timeDependencies } from "./dependencies.ts";
import { duration, median, percentile, printTable, ratio, repeat, timed } from "./figures.ts";
import { type Contender, OURS, REFERENCE, Stage } from "./stage.ts";
import { type Route, straightToSystemd, throughController } from "./workloads.ts";

const NODES = ["pump", "valve", "main"];
/** Between two calls to the same contender. */
const PAUSE_MS = 50;

interface Entrant {
  readonly stage: Stage;
  /** Without one, two processes that only copy bytes stand in for the daemons. */
  readonly contender?: Contender;
}

interface Work {
  title: string;
  /** Ours against the reference, at most. */
  target: number;
  /** The same for the slowest hundredth, if that gets a row. */
  p99Target?: number;
  /** How many turns each entrant has in a round, which begins with fresh daemons. */
  turns: number;
  needsDaemons?: boolean;
  /** Gives milliseconds. */
  turn(route: Route, stage: Stage): Promise<number[]>;
}

const WORK: Work[] = [
  ...[20, 1].map((count): Work => ({
    title: count === 1 ? "one dependency" : `${count} dependencies at once`,
    target: 1.5,
    turns: count === 1 ? 6 : 2,
    needsDaemons: true,
    turn: async (_, stage) => [await timeDependencies(stage, count)],
  })),
  {
    title: `a property, every ${PAUSE_MS} ms`,
    target: 1.7,
    turns: 60,
    turn: async (route) => [await timed(route.getProperty)],
  },
  {
    title: `a job, every ${PAUSE_MS} ms`,
    target: 1.4,
    turns: 60,
    turn: async (route) => [await timed(route.restart)],
  },
  {
    title: "400 jobs in a row, after 200",
    target: 1.15,
    p99Target: 2,
    turns: 1,
    turn: async (route) => (await repeat(600, () => timed(route.restart))).slice(200),
  },
];

async function throughBareRelays(stage: Stage, undo: AsyncDisposableStack): Promise<Route> {
  const [{ main }, [node]] = [stage.fleet, stage.agents];
  const directory = await Deno.makeTempDir();
  undo.defer(() => Deno.remove(directory, { recursive: true }));
  const [near, far] = [`unix:path=${directory}/bus`, `tcp:host=${node.ip},port=842`];
  for (const [host, ...args] of [[node, far, node.busAddress], [main, near, far]] as const) {
    await undo.use(host.spawnScript("tests/bench/bare_relay.ts", args)).awaitLine("listening");
  }
  return straightToSystemd(stage, near);
}

async function runRound(work: Work, entrants: Entrant[], samples: Map<Entrant, number[]>) {
  await using undo = new AsyncDisposableStack();
  const routes = await Promise.all(entrants.map(async ({ stage, contender }) => {
    if (contender === undefined) return undo.use(await throughBareRelays(stage, undo));
    await stage.bringOn(contender);
    return undo.use(await throughController(stage));
  }));
  for (let turn = 0; turn < work.turns; turn++) {
    for (const [at, entrant] of entrants.entries()) {
      await delay(PAUSE_MS / entrants.length);
      samples.get(entrant)!.push(...await work.turn(routes[at], entrant.stage));
    }
  }
}

export async function benchCold(rounds: number): Promise<void> {
  await using stages = new AsyncDisposableStack();
  const enter = async (contender?: Contender): Promise<Entrant> => {
    const agent = contender === REFERENCE ? "reference" : "ours";
    const stage = stages.use(await Stage.build(NODES, { agent }));
    await addDependencies(stage, [1, 20]);
    return { stage, contender };
  };
  const all = [await enter(), await enter(OURS), ...hasReference ? [await enter(REFERENCE)] : []];

  const rows = [];
  for (const work of WORK) {
    console.error(work.title);
    const samples = new Map(all.map((entrant) => [entrant, [] as number[]]));
    const entrants = all.filter(({ contender }) => contender || !work.needsDaemons);
    for (let round = 0; round < rounds; round++) {
      await runRound(work, round % 2 === 0 ? entrants : entrants.toReversed(), samples);
    }
    const row = (title: string, statistic: (samples: number[]) => number, most: number) => {
      const [bare, ours, reference = NaN] = [...samples.values()].map(statistic);
      const times = [reference, ours].map(duration);
      return [title, ...times, ratio(ours / reference, most), ratio(bare / reference)];
    };
    rows.push(row(work.title, median, work.target));
    if (work.p99Target) {
      rows.push(row("the same, p99", (times) => percentile(times, 0.99), work.p99Target));
    }
  }
  printTable(["Work", "Reference", "Ours", "÷ reference", "Bare relays ÷ reference"], rows);
}
