// deno task chaos [--seed N] [--faults N]
// deno task chaos --releases N [--seed N]
// deno task chaos --graphs N [--seed N] [--nodes N]
import { parseArgs } from "node:util";
import { buildBinary } from "../../dist/build/binary.ts";
import { runTask } from "../../dist/build/tools.ts";
import { UserError } from "../../shared/text/errors.ts";
import { prepareMachine } from "../support/runner/prepare_machine.ts";
import { runChaos } from "./chaos.ts";
import { type GraphOptions, runGraphs, seedsWithFindings, summarize } from "./graphs/runner.ts";
import { runReleases } from "./releases.ts";

function wholeNumber(flag: string, text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new UserError(`--${flag} takes a whole number of up to nine digits, not "${text}"`);
}

async function checkGraphs(options: GraphOptions, seconds: () => number): Promise<void> {
  const { seed, graphs, nodes, print } = options;
  if (graphs === 0 || nodes === 0) {
    throw new UserError("--graphs and --nodes take a number above 0");
  }
  print(`Seeds ${seed} to ${seed + graphs - 1}`);
  const trials = await runGraphs(options);
  console.log(`\n${summarize(trials)}`);
  const seeds = seedsWithFindings(trials);
  console.log(`${seeds.length} of ${graphs} graphs had findings, in ${seconds()} s.`);
  if (seeds.length === 0) return;
  throw new UserError(
    `Findings for the seeds ${seeds.join(", ")}.\n` +
      `To repeat one: deno task chaos --graphs 1 --seed ${seeds[0]}`,
  );
}

await runTask(async () => {
  const { values } = parseArgs({
    options: {
      seed: { type: "string", default: String(Math.floor(Math.random() * 1e9)) },
      faults: { type: "string", default: "100" },
      releases: { type: "string" },
      graphs: { type: "string" },
      nodes: { type: "string", default: "3" },
    },
  });
  const [seed, faults] = [wholeNumber("seed", values.seed), wholeNumber("faults", values.faults)];
  await prepareMachine("chaos");
  await buildBinary();
  const began = performance.now();
  const seconds = (): number => Math.round((performance.now() - began) / 1000);
  const print = (line: string): void => console.log(`${String(seconds()).padStart(5)} s ${line}`);
  if (values.releases !== undefined) {
    await runReleases({ seed, rounds: wholeNumber("releases", values.releases), print });
    return print("Every promise was kept.");
  }
  if (values.graphs !== undefined) {
    const graphs = wholeNumber("graphs", values.graphs);
    return checkGraphs({ seed, graphs, nodes: wholeNumber("nodes", values.nodes), print }, seconds);
  }
  const result = await runChaos({ seed, faults, print }).catch((error) => {
    console.error(error);
    throw new UserError(`Failed. To repeat it: deno task chaos --seed ${seed} --faults ${faults}`);
  });
  console.log();
  for (const [kind, count] of [...result.kinds].sort()) {
    console.log(`${String(count).padStart(5)}  ${kind}`);
  }
  console.log(`
Seed ${seed}: every promise held through ${faults} faults, in ${seconds()} s.
${result.calls} calls, ${result.jobs} jobs (${result.unknown} ended unknown), ${result.bystanderCalls} calls to bystanders.`);
});
