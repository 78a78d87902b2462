// deno task test:mixed [--filter TEXT] [--jobs N]
// Runs the scenarios on the API once for each role that BlueChi 1.2.2 can play in a fleet of ours.
import { runTask } from "../dist/build/tools.ts";
import { CHECKOUT } from "./support/cluster/paths.ts";
import { referenceRoot, type Role, ROLES } from "./support/cluster/reference.ts";

const SCENARIOS = `${CHECKOUT}/tests/scenarios/api`;
/** Most scenarios call the bus directly, and would prove nothing about `bluechictl`. */
const FILES: Record<Role, string[]> = {
  controller: [SCENARIOS],
  agent: [SCENARIOS],
  ctl: [`${SCENARIOS}/main_job_test.ts`, `${SCENARIOS}/old_tools_test.ts`],
};

/** Shows the run as it goes, and gives its last line, which holds the counts. */
async function runWith(role: Role): Promise<string> {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "--allow-all", `${CHECKOUT}/tests/run.ts`, ...Deno.args, ...FILES[role]],
    env: { BLUECHI_REFERENCE_ROLES: role },
    stdout: "piped",
  }).spawn();
  let output = "";
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    output += text;
    console.log(text.trimEnd());
  }
  if (!(await child.status).success) Deno.exitCode = 1;
  return output.trimEnd().split("\n").at(-1) ?? "";
}

await runTask(async () => {
  referenceRoot();
  const counts = [];
  for (const role of ROLES) {
    console.log(`== The reference as ${role}`);
    counts.push(`The reference as ${role}: ${await runWith(role)}`);
  }
  console.log(`\n${counts.join("\n")}`);
});
