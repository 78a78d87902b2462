// Files and commands over TLS, beside OpenSSH on the same nodes.
import { delay } from "../../shared/async/delay.ts";
import type { Node } from "../support/cluster/mod.ts";
import { allowSsh } from "../support/ssh.ts";
import { printText } from "../support/traffic.ts";
import { duration, median, megabytes, printTable, ratio } from "./figures.ts";
import { OURS_WITH_TLS, Stage } from "./stage.ts";
import { usageAt } from "./usage.ts";

const NODES = ["pump", "valve", "gauge"];
const SAMPLE_MS = 20;

/** On the node itself, so that entering the node does not count. */
export async function timeOn(node: Node, line: string): Promise<number> {
  const script =
    `began=$EPOCHREALTIME; { ${line}; } >/dev/null || exit; echo $began $EPOCHREALTIME`;
  const [began, ended] = (await node.mustRun(["bash", "-c", script], { timeoutMs: 300_000 })).split(
    " ",
  );
  return (Number(ended) - Number(began)) * 1000;
}

/** How far each daemon's resident memory rises above where it was before `work`. */
async function growthDuring(
  daemons: [Node, string][],
  work: () => Promise<unknown>,
): Promise<number[]> {
  const procs = await Promise.all(
    daemons.map(async ([node, unit]) =>
      `/proc/${node.initPid}/root/proc/${await node.unitProperty(unit, "MainPID")}`
    ),
  );
  const sample = () => procs.map((proc) => usageAt(proc).residentBytes);
  const before = sample();
  let [peaks, isOver] = [before, false];
  const working = work().finally(() => isOver = true);
  while (!isOver) {
    peaks = sample().map((bytes, at) => Math.max(bytes, peaks[at]));
    await delay(SAMPLE_MS);
  }
  await working;
  return peaks.map((bytes, at) => bytes - before[at]);
}

export async function benchTransfer(rounds: number): Promise<void> {
  await using stage = await Stage.build(NODES);
  const { main } = stage.fleet;
  const [pump] = stage.agents;
  await allowSsh(main, stage.agents);
  await main.mustRun("head -c 100M /dev/urandom >/tmp/100M; truncate -s 1G /tmp/1G");
  const clear = () => Promise.all([main, pump].map((node) => node.mustRun("rm -f /tmp/copy")));

  const growth = [];
  for (const size of ["100M", "1G"]) {
    await stage.bringOn(OURS_WITH_TLS);
    const daemons: [Node, string][] = [[main, "bluechi-controller"], [pump, "bluechi-agent"]];
    const grown = await growthDuring(
      daemons,
      () => timeOn(main, `bluechi ctl cp /tmp/${size} pump:/tmp/copy`),
    );
    growth.push([`\`cp\` of ${size}`, ...grown.map(megabytes)]);
    await clear();
  }

  await pump.mustRun("head -c 100M /dev/urandom >/tmp/100M");
  await main.mustRun(`for i in $(seq 10); do ${printText("10M")}; done >/tmp/text`);
  const inParallel = `${NODES.map((name) => `ssh ${name} true & ${name}=$!;`).join(" ")} ${
    NODES.map((name) => `wait $${name}`).join(" && ")
  }`;
  const races: [string, ours: string, theirs: string, target?: number][] = [
    [
      "100 MB to a node",
      "bluechi ctl cp /tmp/100M pump:/tmp/copy",
      "scp /tmp/100M pump:/tmp/copy",
      1.5,
    ],
    [
      "100 MB from a node",
      "bluechi ctl cp pump:/tmp/100M /tmp/copy",
      "scp pump:/tmp/100M /tmp/copy",
      1.5,
    ],
    [
      "100 MB of text to a node",
      "bluechi ctl cp /tmp/text pump:/tmp/copy",
      "scp /tmp/text pump:/tmp/copy",
    ],
    ["`true` on 3 nodes", `bluechi ctl run ${NODES} true`, inParallel, 1],
  ];
  const rows = [];
  for (const [title, ours, theirs, target] of races) {
    const times: number[][] = [[], []];
    for (let round = 0; round < rounds; round++) {
      for (const [at, line] of [ours, theirs].entries()) {
        times[at].push(await timeOn(main, line));
        await clear();
      }
    }
    const [our, their] = times.map(median);
    rows.push([title, duration(their), duration(our), ratio(our / their, target)]);
  }
  printTable(["Work", "OpenSSH", "Ours", "Ours ÷ OpenSSH"], rows);
  printTable(["Peak growth of fresh daemons", "Controller", "Agent"], growth);
}
