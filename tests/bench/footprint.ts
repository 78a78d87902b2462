// What the programs cost to start and to keep, beside an empty Deno script.
import { delay } from "../../shared/async/delay.ts";
import { BINARY, type Node } from "../support/cluster/mod.ts";
import { referenceRoot } from "../support/cluster/reference.ts";
import { fleetStatus, until } from "./client.ts";
import { addDependencies, bytesOfWaitingProxies } from "./dependencies.ts";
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
import { type Usage, usageOf } from "./usage.ts";
import { throughController } from "./workloads.ts";

const STARTS = 15;
const WAITING_PROXIES = 50;
const SETTLE_MS = 10_000;
const IDLE_MS = 20_000;

/** Runs the command lines in turn, again and again, and prints a row of microseconds each time. */
const TIME_RUNS = `for _ in $(seq ${2 * STARTS}); do
  for line; do
    began=\${EPOCHREALTIME/[.,]}; $line >/dev/null || exit
    printf '%d ' $((\${EPOCHREALTIME/[.,]} - began))
  done; echo
done`;

/** The median time of each command line. */
async function timeCommands(node: Node, lines: string[]): Promise<number[]> {
  const output = await node.mustRun(["bash", "-c", TIME_RUNS, "bash", ...lines], {
    env: { HOME: "/root", DENO_NO_UPDATE_CHECK: "1" },
  });
  const rows = output.trim().split("\n").map((row) => row.split(" ").map(Number));
  return lines.map((_, at) => median(rows.map((row) => row[at])) / 1000);
}

/** The runtime that the node has installed, as it comes. */
async function runtimeOn(node: Node): Promise<string[]> {
  const runtime = (await node.mustRun("echo /usr/lib/bluechi/*/bluechi")).trim();
  return [runtime, "run", "--no-config"];
}

async function bytesOfIdleScript(node: Node): Promise<number> {
  await node.writeFile("/root/idle.js", "setTimeout(() => {}, 60_000)");
  await node.mustRun(["systemd-run", "--unit=idle", ...await runtimeOn(node), "/root/idle.js"]);
  await delay(SETTLE_MS);
  const { residentBytes } = await usageOf(node, "idle.service");
  await node.systemctl("stop", "idle.service");
  return residentBytes;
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
  const ctl = contender === OURS ? "bluechi ctl" : "/opt/reference/bluechictl";
  await main.writeFile("/root/empty.js", "");
  const [empty, status, restart] = await timeCommands(main, [
    `${(await runtimeOn(main)).join(" ")} /root/empty.js`,
    `${ctl} status`,
    `${ctl} restart ${node.name} single.target`,
  ]);
  const agentStart = await timeStarts(node, agent, (status) => status === "up");
  await node.systemctl("stop", agent);
  const controllerStart = await timeStarts(main, controller, (status) => status !== undefined);
  const cpu = idle.map(({ cpuMs }, i) => (cpuMs - settled[i].cpuMs) / IDLE_MS * 100);
  return { empty, status, restart, agentStart, controllerStart, idle, loaded, cpu };
}

export async function benchFootprint(): Promise<void> {
  await using stage = await Stage.build(["pump"]);
  const bytes = await bytesOfIdleScript(stage.fleet.main);
  const ours = await measure(stage, OURS);
  const empty = { ms: ours.empty, bytes };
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
    row("`ctl status`, whole process", (it) => it.status, duration, empty.ms, 1.7),
    row("`ctl restart`, whole process", (it) => it.restart, duration, empty.ms, 3),
    ...["controller", "agent"].flatMap((daemon, i) => [
      row(`${daemon} memory, idle`, (it) => resident(it.idle[i]), megabytes, empty.bytes, 1.5),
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
  printTable(["Size", "Ours"], [
    [`${WAITING_PROXIES} waiting proxies`, megabytes(await measureProxies())],
    ["the binary", megabytes((await Deno.stat(BINARY)).size)],
  ]);
}

async function measureProxies(): Promise<number> {
  await using stage = await Stage.build(["pump", "valve"]);
  await addDependencies(stage, [WAITING_PROXIES]);
  await stage.bringOn(OURS);
  return await bytesOfWaitingProxies(stage, WAITING_PROXIES);
}
