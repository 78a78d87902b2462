// One seed on one node: set up, deploy, judge, perhaps roll back, and clean up.
import type { Node } from "../../support/cluster/mod.ts";
import { describeGraph } from "./describe.ts";
import { quote, writeCommands } from "./entry.ts";
import { crashCameLate, isPlainlyGood, isUnstable } from "./expectations.ts";
import { type Answer, judgeDeployment, judgeRollback } from "./judge.ts";
import { observe, type Snapshot } from "./observer.ts";
import { drawPlan, optionsOf, type Plan } from "./plan.ts";
import { poisonOf, runDirectory, UNIT_DIRECTORY } from "./unit_files.ts";

const ATTEMPTS = 5;
const SET_UP_MS = 5_000;
const AFTERMATH_MS = 15_000;
/** Longer than the default of `--confirm-within`, and an undo after it. */
const COMMAND_MS = 150_000;

export interface Trial {
  way: string;
  outcome: string;
  /** Whether a failure would have been a finding by itself. */
  plainlyGood?: boolean;
  complaints: string[];
  /** The graph, the commands and their answers. */
  story: string[];
}

/** Draws another graph for the seed if systemd cannot hold one still. */
export async function runTrial(node: Node, seed: number): Promise<Trial> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const plan = drawPlan(seed, attempt);
    const story: string[] = [];
    try {
      await setUp(node, plan);
      const before = await observe(node, plan.graph, SET_UP_MS);
      if (isUnstable(plan, before)) continue;
      story.push(...describeGraph(plan, before));
      const verdict = await deploy(node, plan, before, story);
      return { way: plan.way, plainlyGood: isPlainlyGood(plan, before), story, ...verdict };
    } catch (error) {
      return { way: plan.way, outcome: "error", complaints: [String(error)], story };
    } finally {
      await cleanUp(node, plan);
    }
  }
  return { way: drawPlan(seed).way, outcome: "dropped: unstable", complaints: [], story: [] };
}

const treeOf = ({ graph }: Plan): string => `/tmp/${graph.id}`;

function poisonsOf({ graph }: Plan): string[] {
  return graph.units.filter(({ start }) => start === "failed").map((it) => poisonOf(graph, it));
}

/** The units have new names, so systemd loads them with no daemon-reload. */
async function setUp(node: Node, plan: Plan): Promise<void> {
  const started = plan.graph.units.filter(({ start }) => start === "running" || start === "failed");
  const script = [
    `set -e; umask 022; mkdir ${runDirectory(plan.graph)}`,
    ...writeCommands(plan.old),
    ...writeCommands(new Map([...plan.deployed, ...plan.leftOut]), treeOf(plan)),
    ...poisonsOf(plan).map((path) => `: >${path}`),
    `systemctl start ${started.map(({ name }) => name).join(" ")} || :`,
  ];
  await node.mustRun(script.join("\n"));
}

async function deploy(
  node: Node,
  plan: Plan,
  before: Snapshot,
  story: string[],
): Promise<Pick<Trial, "outcome" | "complaints">> {
  const ctl = async (args: string[], first: string[] = []): Promise<[Answer, Snapshot]> => {
    const command = ["bluechi", "ctl", ...args, "--json"].map(quote).join(" ");
    story.push(`$ ${command}`);
    const script = [...first, `exec ${command}`].join("\n");
    const { code, stdout, stderr } = await node.run(script, { timeoutMs: COMMAND_MS });
    const [answer] = stdout.startsWith("[") ? JSON.parse(stdout) : [];
    story.push(answer ? JSON.stringify({ ...answer, changes: undefined }) : stderr.trim());
    return [{ ...answer, code }, await observe(node, plan.graph, AFTERMATH_MS)];
  };

  const [answer, after] = await ctl(
    ["deploy", node.name, treeOf(plan), ...optionsOf(plan)],
    [...poisonsOf(plan).map((path) => `rm ${path}`), plan.prepare ?? ":"],
  );
  if (answer.ok && crashCameLate(plan, after)) {
    return { outcome: "dropped: the crash came after --settle", complaints: [] };
  }
  const complaints = judgeDeployment(plan, before, answer, after);
  const outcome = answer.result ?? "no result";
  if (!answer.ok || !plan.rollback || complaints.length > 0) return { outcome, complaints };

  const [second, last] = await ctl(["rollback", node.name, `--settle=${plan.settleMs}ms`]);
  return {
    outcome: `${outcome}, then rollback ${second.result ?? "with no result"}`,
    complaints: judgeRollback(plan, before, after, second, last),
  };
}

/** Upholds= and OnSuccess= can start a unit again, so the stop is repeated until none is left. */
async function cleanUp(node: Node, plan: Plan): Promise<void> {
  const { id } = plan.graph;
  await node.mustRun(`
    rm -rf /opt/${id} /srv/${id} ${treeOf(plan)} /etc/containers/systemd/*${id}_* \\
      ${UNIT_DIRECTORY}/*${id}_*
    for round in 1 2 3 4 5; do
      systemctl stop '*${id}_*'
      [ -n "$(systemctl list-units -q --state=active,activating '*${id}_*')" ] || break
      systemctl daemon-reload
    done
    systemctl reset-failed
    rm -rf /run/${id} /run/${id}_*`);
}
