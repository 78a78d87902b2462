// deno task bench:recovery [--rounds N]: how soon faults are noticed and repaired, on real nodes.
import { parseArgs } from "node:util";
import { buildBinary } from "../../dist/build/binary.ts";
import { runTask } from "../../dist/build/tools.ts";
import { delay } from "../../shared/async/delay.ts";
import { UserError } from "../../shared/text/errors.ts";
import { AgentClient } from "../support/api/agent_client.ts";
import { Witness } from "../support/api/witness.ts";
import { type Fleet, startFleet } from "../support/cluster/mod.ts";
import { AGENT, CONTROLLER, signalDaemon } from "../support/fixtures.ts";
import { prepareMachine } from "../support/runner/prepare_machine.ts";
import { duration, median, printTable, repeat } from "./figures.ts";

const AGENTS = ["pump", "valve", "gate"];
const QUICK = {
  controllerConfig: "HeartbeatInterval=200\nNodeHeartbeatThreshold=750",
  agentConfig: "HeartbeatInterval=200\nControllerHeartbeatThreshold=750",
};

type Row = [what: string, targetMs: number | undefined, samples: number[]];

/** From just before `act` begins until `isDone` holds, looking every 2 ms. */
async function timeUntil(act: () => Promise<unknown>, isDone: () => boolean): Promise<number> {
  const began = performance.now();
  const acting = act();
  while (!isDone()) {
    if (performance.now() - began > 60_000) throw new Error("The fleet did not recover in 60 s");
    await delay(2);
  }
  const took = performance.now() - began;
  await acting;
  return took;
}

function allAre(witness: Witness, names: string[], status: string): () => boolean {
  return () => names.every((name) => witness.statusesOf(name).at(-1) === status);
}

/** Lets the next fault strike at any point between two heartbeats. */
function anyMoment(): Promise<void> {
  return delay(200 + Math.random() * 2000);
}

async function detection(fleet: Fleet, rounds: number, how: string, ms: number): Promise<Row[]> {
  const [main, pump, valve] = fleet.nodes;
  using witness = await Witness.of(main);
  using agent = await AgentClient.on(pump);
  let agentStatus = "online";
  await agent.api.onChange("Status", (status) => agentStatus = status);
  const samples = await repeat(rounds, async () => {
    await anyMoment();
    const isCut = allAre(witness, ["pump"], "offline");
    const times = await Promise.all([
      timeUntil(() => pump.cable("down"), () => isCut() && agentStatus === "offline"),
      timeUntil(() => signalDaemon(valve, AGENT, "STOP"), allAre(witness, ["valve"], "offline")),
    ]);
    await Promise.all([pump.cable("up"), signalDaemon(valve, AGENT, "CONT")]);
    await fleet.awaitOnline();
    return times;
  });
  return [
    [`Cable pulled, until both ends say so, ${how}`, ms, samples.map(([cut]) => cut)],
    [`Agent frozen, until it is offline, ${how}`, ms, samples.map(([, frozen]) => frozen)],
  ];
}

async function reboot(fleet: Fleet, rounds: number): Promise<Row> {
  const pump = fleet.node("pump");
  const samples = await repeat(rounds, async () => {
    using witness = await Witness.of(fleet.main);
    await pump.powerOff();
    return await timeUntil(() => pump.powerOn(), allAre(witness, ["pump"], "online"));
  });
  return ["Power back after a cut, until the node has booted and is online", 2000, samples];
}

/** No client can see the controller begin to listen, so this is read from its journal. */
async function restart(fleet: Fleet, rounds: number): Promise<Row> {
  const { main } = fleet;
  const samples = await repeat(rounds, async () => {
    await anyMoment();
    const since = `--since=@${Date.now() / 1000}`;
    await signalDaemon(main, CONTROLLER, "KILL");
    await delay(2000);
    await fleet.awaitOnline();
    const journal = await main.mustRun(["journalctl", "-o", "short-unix", "-u", CONTROLLER, since]);
    const lastAt = (text: string) =>
      parseFloat(journal.split("\n").findLast((line) => line.includes(text))!) * 1000;
    return lastAt("Registered managed node") - lastAt("Waiting for connection requests on port");
  });
  return ["Controller killed, from its listening again until all agents are back", 300, samples];
}

async function failover(rounds: number): Promise<Row[]> {
  await using fleet = await startFleet([...AGENTS, "spare"], {
    agentConfig: "ControllerHost=10.88.0.1,10.88.0.5",
    files: {
      "/etc/bluechi/controller.conf": `[bluechi-controller]\nAllowedNodeNames=${AGENTS}\n`,
      [`/etc/systemd/system/${CONTROLLER}.d/stay_down.conf`]: "[Service]\nRestart=no\n",
    },
    nodes: { spare: { start: false } },
  });
  const [main, spare] = [fleet.main, fleet.node("spare")];
  await spare.systemctl("start", CONTROLLER);
  using witness = await Witness.of(spare);
  const samples = await repeat(rounds, async () => {
    await anyMoment();
    const kill = () => signalDaemon(main, CONTROLLER, "KILL");
    const away = await timeUntil(kill, allAre(witness, AGENTS, "online"));
    await delay(5000);
    const start = () => main.systemctl("start", CONTROLLER);
    return [away, await timeUntil(start, allAre(witness, AGENTS, "offline"))];
  });
  return [
    ["Controller killed, until all agents are at the next", 1000, samples.map(([away]) => away)],
    [
      "It is started 5 s later, until all have returned",
      undefined,
      samples.map(([, back]) => back),
    ],
  ];
}

async function measure(rounds: number): Promise<Row[]> {
  const rows: Row[] = [];
  {
    await using fleet = await startFleet(AGENTS);
    rows.push(...await detection(fleet, rounds, "by default", 7000));
    rows.push(await reboot(fleet, rounds), await restart(fleet, rounds));
  }
  {
    await using fleet = await startFleet(AGENTS, QUICK);
    rows.splice(2, 0, ...await detection(fleet, rounds, "quick settings", 1000));
  }
  return [...rows, ...await failover(rounds)];
}

await runTask(async () => {
  const { values } = parseArgs({ options: { rounds: { type: "string", default: "5" } } });
  if (!/^[1-9]\d*$/.test(values.rounds)) throw new UserError("--rounds takes a number above 0");
  await prepareMachine("bench:recovery");
  await buildBinary();
  const rows = (await measure(Number(values.rounds))).map(([what, target, samples]) => {
    const worst = Math.max(...samples);
    const aim = target === undefined ? "" : duration(target) + (worst > target ? ", missed" : "");
    return [what, duration(median(samples)), duration(worst), aim];
  });
  printTable(["Fault", "Median", "Worst", "Target"], rows);
  console.log(`${values.rounds} rounds; load average ${Deno.loadavg()[1].toFixed(1)}`);
});
