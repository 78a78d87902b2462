// deno task bench [cold|relay|footprint|transfer|links|long-links|idle|files|sessions|deploy|apps|problems|join|scale|growth|hold|soak]... [--rounds N] [--minutes N] [--no-tls]
import { parseArgs } from "node:util";
import { buildBinary } from "../../dist/build/binary.ts";
import { runTask } from "../../dist/build/tools.ts";
import { hasReference } from "../support/cluster/mod.ts";
import { prepareMachine } from "../support/runner/prepare_machine.ts";
import { benchApplications } from "./applications.ts";
import { benchCold } from "./cold.ts";
import { benchDeploy } from "./deploy.ts";
import { benchFiles } from "./files.ts";
import { benchFootprint } from "./footprint.ts";
import { benchHold } from "./hold.ts";
import { benchIdle } from "./idle.ts";
import { benchJoin } from "./join.ts";
import { benchLinks } from "./links.ts";
import { benchProblems } from "./problems.ts";
import { benchRelay } from "./relay.ts";
import { benchGrowth, benchScale } from "./scale.ts";
import { benchSessions } from "./sessions.ts";
import { benchSoak } from "./soak.ts";
import { benchTransfer } from "./transfer.ts";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: "string", default: "5" },
    minutes: { type: "string", default: "10" },
    "no-tls": { type: "boolean", default: false },
  },
});

const BENCHMARKS = new Map([
  ["relay", () => benchRelay(Number(values.rounds), !values["no-tls"])],
  ["cold", () => benchCold(Number(values.rounds))],
  ["footprint", benchFootprint],
  ["transfer", () => benchTransfer(Number(values.rounds))],
  ["links", () => benchLinks(Number(values.rounds), false)],
  ["long-links", () => benchLinks(Number(values.rounds), true)],
  ["idle", () => benchIdle(Number(values.minutes))],
  ["files", benchFiles],
  ["sessions", () => benchSessions(Number(values.rounds))],
  ["deploy", () => benchDeploy(Number(values.rounds))],
  ["problems", () => benchProblems(Number(values.rounds))],
  ["apps", () => benchApplications(Number(values.rounds))],
  ["join", benchJoin],
  ["scale", benchScale],
  ["growth", benchGrowth],
  ["hold", () => benchHold(Number(values.minutes), !values["no-tls"])],
  ["soak", benchSoak],
]);

const chosen = positionals.length > 0 ? positionals : ["cold", "relay", "footprint"];
const unknown = chosen.find((name) => !BENCHMARKS.has(name));
if (unknown !== undefined) {
  console.error(`No benchmark is called "${unknown}": choose from ${[...BENCHMARKS.keys()]}`);
  Deno.exit(1);
}
if (!hasReference) console.error("Skipping the reference: BLUECHI_REFERENCE is not set");
await runTask(async () => {
  await prepareMachine("bench");
  await buildBinary();
  for (const name of chosen) await BENCHMARKS.get(name)!();
});
