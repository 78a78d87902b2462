// deno task fuzz [TARGET...] [--cases N] [--seed N] [--from N]
// The cases are shared out evenly among the targets.
import { parseArgs } from "node:util";
import { runTask } from "../../dist/build/tools.ts";
import { UserError } from "../../shared/text/errors.ts";
import { fuzz, TARGETS } from "./fuzz.ts";

function wholeNumber(name: string, text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new UserError(`Cannot use --${name} ${text}: expected a whole number`);
}

await runTask(async () => {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      cases: { type: "string", default: "200000" },
      seed: { type: "string", default: "1" },
      from: { type: "string", default: "0" },
    },
  });
  const known = Object.keys(TARGETS);
  const names = positionals.length > 0 ? positionals : known;
  const unknown = names.find((name) => !known.includes(name));
  if (unknown) throw new UserError(`There is no target "${unknown}": expected ${known.join(", ")}`);
  const [seed, from] = [wholeNumber("seed", values.seed), wholeNumber("from", values.from)];
  const cases = Math.ceil(wholeNumber("cases", values.cases) / names.length);

  for (const name of names) {
    const { accepted, slowestMs } = await fuzz(name, { seed, from, cases });
    const memory = Math.round(Deno.memoryUsage().rss / 2 ** 20);
    console.log(
      `${name}: ${cases} cases, ${accepted} accepted, no fault; ` +
        `slowest ${Math.ceil(slowestMs)} ms, ${memory} MiB resident`,
    );
  }
});
