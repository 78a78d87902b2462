import { delay } from "../../shared/async/delay.ts";
import type { Fleet, Node } from "../support/cluster/mod.ts";
import { BrokenPromise, type Checker } from "./checker.ts";
import { type Fault, FAULTS } from "./faults.ts";
import type { Random } from "./random.ts";
import { NODES, THRESHOLD_MS } from "./stage.ts";
import { Visit } from "./visit.ts";
import { work } from "./workload.ts";

const MAX_FAULTS_AT_ONCE = 6;

export interface Strike {
  readonly fault: Fault;
  readonly node: string;
  readonly afterMs: number;
  readonly holdMs: number;
}

/** Draws up to `limit` faults that can overlap. */
export function planRound(random: Random, limit: number): Strike[] {
  const count = Math.min(1 + random.below(MAX_FAULTS_AT_ONCE), limit);
  const isLong = random.below(3) === 0;
  const used = new Set<string>();
  const strikes: Strike[] = [];
  for (let draws = 0; strikes.length < count && draws < 100; draws++) {
    const fault = random.pick(FAULTS);
    const node = fault.atController ? "main" : random.pick(NODES);
    if (fault.uses(node).some((part) => used.has(part))) continue;
    for (const part of fault.uses(node)) used.add(part);
    const holdMs = (isLong ? THRESHOLD_MS : 0) + random.below(500);
    strikes.push({ fault, node, afterMs: random.below(400), holdMs });
  }
  return strikes;
}

export function describeStrike({ fault, node, afterMs, holdMs }: Strike): string {
  return `${fault.name} on ${node} (at ${afterMs} for ${holdMs} ms)`;
}

function bystandersOf(strikes: readonly Strike[]): string[] {
  return NODES.filter((name) =>
    strikes.every(({ fault, node }) => {
      const harms = fault.harms?.(node) ?? "node";
      return harms === "none" || (harms === "node" && node !== name);
    })
  );
}

/** Strikes while users work, heals, and checks. @throws {BrokenPromise} */
export async function playRound(
  fleet: Fleet,
  checker: Checker,
  strikes: readonly Strike[],
  random: Random,
): Promise<void> {
  const { witness } = checker;
  const bystanders = bystandersOf(strikes);
  const changesBefore = bystanders.map((name) => witness.statusesOf(name).length);
  const keepsPower = (name: string) =>
    !strikes.some(({ fault, node }) => node === name && fault.name.startsWith("cut the power"));
  const holder: Node | undefined = random.pick(fleet.nodes.filter(({ name }) => keepsPower(name)));
  const visit = holder && new Visit(fleet, checker, holder, random.fork());
  await visit?.beforeFaults();

  const healed = new AbortController();
  const faults = Promise.all(strikes.map(async ({ fault, node, afterMs, holdMs }) => {
    const own = random.fork();
    await delay(afterMs);
    const hold = async () => {
      await Promise.all([checker.checkBystanders(bystanders), delay(holdMs)]);
    };
    await fault.run({ fleet, checker, node: fleet.node(node), random: own, hold });
  })).finally(() => healed.abort());
  await Promise.all([
    faults,
    work(checker, random.fork(), healed.signal),
    visit?.amongFaults(),
  ]);

  await checker.checkHealed();
  await visit?.afterFaults();
  const dropped = bystanders.find((name, at) =>
    witness.statusesOf(name).length > changesBefore[at]
  );
  if (dropped) throw new BrokenPromise(4, `${dropped} had no fault, but went offline`);
}
