// One controller, one real node, and thousands of simulated ones.
import { Controller, Monitor, Node as NodeApi } from "../../shared/api/contract.generated.ts";
import { CONTROLLER_NAME } from "../../shared/api/names.ts";
import { delay } from "../../shared/async/delay.ts";
import { MessageBus } from "../../shared/dbus/message_bus.ts";
import { setNetworkKey } from "../support/api/sockets.ts";
import { startSwarm, swarmSections } from "../support/fakes/start_swarm.ts";
import { ask, CONTROLLER, fleetStatus, jobRunner, nodeObject, until } from "./client.ts";
import { duration, inFlight, median, megabytes, printTable, timed, warm } from "./figures.ts";
import { type Contender, OURS, RIVALS, Stage } from "./stage.ts";
import { usageOf } from "./usage.ts";
import { throughController } from "./workloads.ts";

const SIZES = [3, 10, 100, 1000, 5000];
export const SETTLE_MS = 10_000;

/** Allows the stage's real nodes and this many simulated ones. */
async function allowSimulated(stage: Stage, count: number): Promise<void> {
  const text = `[bluechi-controller]\nHeartbeatInterval=2000\n${swarmSections(count)}`;
  await stage.fleet.main.writeFile("/etc/bluechi/controller.conf.d/swarm.conf", text);
}

function awaitStatus(stage: Stage, status: string): Promise<void> {
  return until(
    `the fleet to be ${status}`,
    async () => await fleetStatus(stage.bus) === status,
    10,
  );
}

/** From a restart of the controller's unit until all nodes are back. */
export function timeRestart(stage: Stage, unit: string): Promise<number> {
  return stage.withSystemd(
    stage.fleet.main,
    (job) => timed(() => job("Restart", unit).then(() => awaitStatus(stage, "up"))),
  );
}

/** Starts a contender with a fleet of `size` nodes, all online. */
export async function populate(stage: Stage, contender: Contender, size: number, units: number) {
  const { main } = stage.fleet;
  const count = size - stage.agents.length;
  await allowSimulated(stage, count);
  // All dial from one address, and the kernel is slow to find a port once half of them are taken.
  await setNetworkKey(main, "ipv4.ip_local_port_range", "1024 65535");
  await stage.bringOn(contender);
  if (contender.tls) {
    await main.mustRun(`bluechi cert issue $(seq -f sim-%g 0 ${count - 1})`, {
      cwd: "/root",
      timeoutMs: 300_000,
    });
  }
  const authority = contender.tls ? `/proc/${main.initPid}/root/root/bluechi-ca` : undefined;
  const swarm = startSwarm(main, count, units, authority);
  await awaitStatus(stage, "up").catch(async (error) => {
    await swarm.stop("SIGKILL");
    throw error;
  });
  return swarm;
}

/** From a subscription to one unit on every node, until each has reported it. */
async function timeSubscription(stage: Stage, size: number): Promise<number> {
  const bus = await MessageBus.connect(stage.fleet.main.busAddress);
  const [path] = await bus.call(CONTROLLER, Controller.methods.CreateMonitor, []);
  const all = Promise.withResolvers<void>();
  let reported = 0;
  await bus.listen({ path }, Monitor.signals.UnitStateChanged, () => {
    if (++reported === size) all.resolve();
  });
  const args = ["*", "single.target"];
  return await timed(async () => {
    await ask(bus, { ...CONTROLLER, path }, Monitor.methods.Subscribe, args);
    await all.promise;
  }).finally(() => bus.close());
}

/** Bounded by time rather than count: a controller that scales badly would take minutes. */
async function timeFor(ms: number, work: () => Promise<unknown>): Promise<number[]> {
  const samples = [];
  for (const end = performance.now() + ms; performance.now() < end;) {
    samples.push(await timed(work));
  }
  return samples;
}

async function measure(stage: Stage, contender: Contender, size: number) {
  const { main } = stage.fleet;
  const unit = contender.unit("controller");
  await using swarm = await populate(stage, contender, size, 1);
  const restart = await timeRestart(stage, unit);
  await delay(SETTLE_MS);
  const { residentBytes } = await usageOf(main, unit);
  using route = await throughController(stage);
  await timeFor(3000, route.getProperty);
  const call = median(await timeFor(3000, route.getProperty));
  const subscription = await timeSubscription(stage, size);
  await stage.agents[0].systemctl("stop", contender.unit("agent"));
  const teardown = await timed(async () => {
    swarm.signal("SIGKILL");
    await awaitStatus(stage, "down");
  });
  return { restart, residentBytes, call, subscription, teardown };
}

/** Ten times the units or the jobs should take about ten times as long. */
async function measureGrowth(stage: Stage, contender: Contender, factor: number) {
  await using _ = await populate(stage, contender, 2, 1000 * factor);
  const bus = await MessageBus.connect(stage.fleet.main.busAddress);
  const runJob = await jobRunner(bus, CONTROLLER_NAME, Controller.signals.JobRemoved);
  const typical = async (work: () => Promise<unknown>) => median(await warm(20, work));
  const jobs = 100 * factor;
  const restart = () => runJob(nodeObject("sim-0"), NodeApi.methods.RestartUnit, "unit-0.service");
  const listing = await typical(() => ask(bus, nodeObject("sim-0"), NodeApi.methods.ListUnits));
  const batch = await typical(() => inFlight(jobs, jobs, restart));
  bus.close();
  return [contender.name, `${1000 * factor}`, duration(listing), `${jobs}`, duration(batch)];
}

export async function benchScale(): Promise<void> {
  await using stage = await Stage.build(["pump"]);
  const rows: string[][] = [];
  for (const contender of RIVALS) {
    let smallest: number | undefined;
    for (const size of SIZES) {
      const it = await measure(stage, contender, size).catch((error) => {
        if (contender === OURS) throw error;
        rows.push([contender.name, `${size}`, error.message, "", "", "", "", ""]);
      });
      if (!it) continue;
      smallest ??= it.residentBytes;
      const each = (it.residentBytes - smallest) / (size - SIZES[0]) / 1024;
      rows.push([
        contender.name,
        `${size}`,
        duration(it.restart),
        megabytes(it.residentBytes),
        size >= 1000 ? `${each.toFixed(1)} KB` : "",
        ...[it.call, it.subscription, it.teardown].map(duration),
      ]);
      console.error(rows.at(-1)!.join(" | "));
    }
  }
  printTable(
    ["Controller", "Nodes", "Restart", "Memory", "Per node", "One call", "Subscribe", "Teardown"],
    rows,
  );
}

export async function benchGrowth(): Promise<void> {
  await using stage = await Stage.build(["pump"]);
  const rows = [];
  for (const contender of RIVALS) {
    for (const factor of [1, 10]) rows.push(await measureGrowth(stage, contender, factor));
  }
  printTable(["Controller", "Units", "`Node.ListUnits`", "Jobs in flight", "All done"], rows);
}
