// Deploys to generated graphs of units on real nodes, and checks each report against the node.
// Nothing in this folder imports the product, so that it cannot share the product's blind spots.
import { startFleet } from "../../support/cluster/mod.ts";
import { runTrial, type Trial } from "./trial.ts";

export interface GraphOptions {
  /** The first seed. The others follow it. */
  seed: number;
  graphs: number;
  /** How many nodes work at once. Each is a fleet of its own. */
  nodes: number;
  print: (text: string) => void;
}

/** Goes on past a finding, and prints each as it comes. Gives the trials by seed. */
export async function runGraphs(options: GraphOptions): Promise<Map<number, Trial>> {
  const { graphs, nodes, print } = options;
  const seeds = Array.from({ length: graphs }, (_, at) => options.seed + at).values();
  const trials = new Map<number, Trial>();
  const work = async (): Promise<void> => {
    await using fleet = await startFleet(["main"], {
      controller: "ours",
      agent: "ours",
      ctl: "ours",
    });
    for (const seed of seeds) {
      const trial = await runTrial(fleet.main, seed);
      trials.set(seed, trial);
      if (trial.complaints.length > 0 || graphs === 1) print(describeTrial(seed, trial));
      if (trials.size % 50 === 0) print(`${trials.size} of ${graphs} graphs`);
    }
  };
  // All nodes finish and are removed before an error is passed on.
  const workers = Array.from({ length: Math.min(nodes, graphs) }, work);
  await Promise.allSettled(workers);
  await Promise.all(workers);
  return trials;
}

function describeTrial(seed: number, { way, outcome, story, complaints }: Trial): string {
  const lines = [...story, ...complaints.map((complaint) => `WRONG: ${complaint}`)];
  return [`Seed ${seed} (${way}): ${outcome}`, ...lines].join("\n    ");
}

export function seedsWithFindings(trials: Map<number, Trial>): number[] {
  return [...trials].filter(([, { complaints }]) => complaints.length > 0).map(([seed]) => seed)
    .sort((a, b) => a - b);
}

/** Counts by outcome and by way to fail. */
export function summarize(trials: Map<number, Trial>): string {
  const all = [...trials.values()];
  const table = (title: string, key: (trial: Trial) => string): string[] => [
    `GRAPHS  FINDINGS  ${title}`,
    ...[...Map.groupBy(all, key)].sort(([a], [b]) => a.localeCompare(b)).map(([name, group]) => {
      const findings = group.filter(({ complaints }) => complaints.length > 0).length;
      return `${String(group.length).padStart(6)}  ${String(findings).padStart(8)}  ${name}`;
    }),
    "",
  ];
  return [
    ...table("OUTCOME", ({ outcome }) => outcome),
    ...table("WAY TO FAIL", ({ way }) => way),
    `${all.filter(({ plainlyGood }) => plainlyGood).length} deployments had to succeed.`,
  ].join("\n");
}
