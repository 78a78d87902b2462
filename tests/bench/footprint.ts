// What the programs cost to start and to keep, beside an empty Deno script.
import { delay } from "../../shared/async/delay.ts";
import { mustRun, Process } from "../support/cluster/mod.ts";
import { referenceRoot } from "../support/cluster/reference.ts";
import { fleetStatus, until } from "./client.ts";
import {
  duration,
  inFlight,
  median,
  megabytes,
  printTable,
  ratio,
  repeat,
  timed,
} from "./figures.ts";
import { type Contender, OURS, REFERENCE, RIVALS, Stage } from "./stage.ts";
import { type Usage, usageAt, usageOf } from "./usage.ts";
import { throughController } from "./workloads.ts";

const STARTS = 15;
const SETTLE_MS = 10_000;
const IDLE_MS = 20_000;

/** Prints the microseconds that each run of its arguments takes. */
const TIME_RUNS = `for _ in $(seq ${STARTS}); do
  began=\${EPOCHREALTIME/[.,]}; "$@" >/dev/null || exit; echo $((\${EPOCHREALTIME/[.,]} - began))
done`;

async function timeCommand(run: (command: string[]) => Promise<string>, command: string[]) {
  const output = await run(["bash", "-c", TIME_RUNS, "bash", ...command]);
  return median(output.trim().split("\n").map(Number)) / 1000;
}

async function emptyScript(): Promise<{ ms: number; bytes: number }> {
  const directory = await Deno.makeTempDir();
  try {
    const deno = [Deno.execPath(), "run", "--no-config"];
    await Deno.writeTextFile(`${directory}/empty.js`, "");
    await Deno.writeTextFile(`${directory}/idle.js`, "setTimeout(() => {}, 60_000)");
    const ms = await timeCommand(mustRun, [...deno, `${directory}/empty.js`]);
    await using idle = new Process([...deno, `${directory}/idle.js`]);
    await delay(SETTLE_MS);
    return { ms, bytes: usageAt(`/proc/${idle.pid}`).residentBytes };
  } finally {
    await Deno.remove(directory, { recursive: true });
  }
}

async function load(stage: Stage): Promise<void> {
  using route = await throughController(stage);
  await inFlight(64, 50_000, route.getProperty);
  await repeat(500, route.listFleetUnits!);
  await repeat(2000, route.restart);
  await repeat(20, await route.watchBursts());
}

async function measure(stage: Stage, contender: Contender) {
  const { main } = stage.fleet;
  const [node] = stage.agents;
  const [controller, agent] = [contender.unit("controller"), contender.unit("agent")];
  const usage = () => Promise.all([usageOf(main, controller), usageOf(node, agent)]);
  const timeStarts = (on: typeof main, unit: string, isReady: (status: unknown) => boolean) =>
    stage.withSystemd(on, async (job) =>
      median(
        await repeat(STARTS, async () => {
          await job("Stop", unit);
          await until("the stop", async () => !isReady(await fleetStatus(stage.bus)));
          return await timed(async () => {
            await job("Start", unit);
            await until("the start", async () => isReady(await fleetStatus(stage.bus)), 2);
          });
        }),
      ));

  await stage.bringOn(contender);
  await delay(SETTLE_MS);
  const settled = await usage();
  await delay(IDLE_MS);
  const idle = await usage();
  await load(stage);
  const loaded = await usage();
  const ctl = contender === OURS ? ["bluechi", "ctl"] : ["/opt/reference/bluechictl"];
  const status = await timeCommand((command) => main.mustRun(command), [...ctl, "status"]);
  const agentStart = await timeStarts(node, agent, (status) => status === "up");
  await node.systemctl("stop", agent);
  const controllerStart = await timeStarts(main, controller, (status) => status !== undefined);
  const cpu = idle.map(({ cpuMs }, i) => (cpuMs - settled[i].cpuMs) / IDLE_MS * 100);
  return { status, agentStart, controllerStart, idle, loaded, cpu };
}

export async function benchFootprint(): Promise<void> {
  const empty = await emptyScript();
  await using stage = await Stage.build(["pump"]);
  const ours = await measure(stage, OURS);
  let theirs: typeof ours | undefined;
  if (RIVALS.includes(REFERENCE)) {
    const tool = `${referenceRoot()}/usr/bin/bluechictl`;
    await stage.fleet.main.copyIn(tool, "/opt/reference/bluechictl");
    theirs = await measure(stage, REFERENCE);
  }
  type Pick = (figures: typeof ours) => number;
  const row = (
    title: string,
    pick: Pick,
    show: (n: number) => string,
    base: number,
    most: number,
  ) => [
    title,
    theirs ? show(pick(theirs)) : "",
    show(pick(ours)),
    show(base),
    ratio(pick(ours) / base, most),
  ];
  const resident = (usage: Usage) => usage.residentBytes;
  const percent = (value: number) => `${value.toFixed(3)} %`;
  printTable(["Cost", "Reference", "Ours", "Empty script", "÷ empty script"], [
    row("agent start until online", (it) => it.agentStart, duration, empty.ms, 3),
    row("controller start until it answers", (it) => it.controllerStart, duration, empty.ms, 3),
    row("`ctl status`, whole process", (it) => it.status, duration, empty.ms, 2.5),
    ...["controller", "agent"].flatMap((daemon, i) => [
      row(`${daemon} memory, idle`, (it) => resident(it.idle[i]), megabytes, empty.bytes, 1.4),
      row(
        `${daemon} memory, after load`,
        (it) => resident(it.loaded[i]),
        megabytes,
        empty.bytes,
        2,
      ),
      [`${daemon} CPU, idle`, theirs ? percent(theirs.cpu[i]) : "", percent(ours.cpu[i]), "", ""],
    ]),
  ]);
}
