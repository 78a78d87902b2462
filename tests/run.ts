// deno task test [--base NAME] [--filter TEXT] [--jobs N] [FILE | DIRECTORY]...
// deno task test:unit, with the same arguments, builds nothing and leaves out the tests with nodes.
import { dirname, relative, resolve } from "node:path";
import { parseArgs } from "node:util";
import { buildBinary } from "../dist/build/binary.ts";
import { filesUnder, runTask } from "../dist/build/tools.ts";
import { UserError } from "../shared/text/errors.ts";
import { type Base, defaultBase, parseBase, STABLE_BASES } from "./support/cluster/base.ts";
import { buildRelease, RELEASES } from "./support/cluster/releases.ts";
import { prepareMachine } from "./support/runner/prepare_machine.ts";
import { runFiles } from "./support/runner/run_files.ts";
import { describe, sum, type Tally } from "./support/runner/tally.ts";

/** A run of everything repeats these scenarios on the oldest system that is supported. */
const REPEATED = { directory: "tests/scenarios/api", base: "bookworm" } as const;

/** These take minutes, although their files are small. */
const SLOW = /^tests\/chaos\/|(package|power_cut|answers|upgrade|library_examples)_test\.ts$/;

/** Files that one `deno test` runs. */
interface Batch {
  name: string;
  paths: string[];
  base: Base;
}

function testFiles(argument: string): string[] {
  const path = relative(".", resolve(Deno.env.get("INIT_CWD") ?? ".", argument)) || ".";
  try {
    if (Deno.statSync(path).isFile) return [path];
  } catch {
    throw new UserError(`Cannot find ${argument}`);
  }
  return filesUnder(path).filter((name) => /^(?!\.|node_modules).*_test\.ts$/.test(name))
    .map((name) => relative(".", `${path}/${name}`));
}

/** A file that boots nodes gets a process of its own. Unit tests share one with their role,
 * or with their folder in shared/. */
function batchesOf(files: readonly string[], base: Base): Batch[] {
  const batches = Map.groupBy(
    files,
    (path) =>
      usesNodes(path)
        ? path
        : dirname(path).split("/").slice(0, path.startsWith("shared/") ? 2 : 1).join("/"),
  );
  const size = (paths: string[]): number =>
    paths.reduce((sum, path) => sum + Deno.statSync(path).size + (SLOW.test(path) ? 1e6 : 0), 0);
  const suffix = base === defaultBase() ? "" : ` on ${base}`;
  // The longest first, as far as size tells, so that none runs alone at the end.
  return [...batches].sort(([, a], [, b]) => size(b) - size(a))
    .map(([name, paths]) => ({ name: name + suffix, paths, base }));
}

function usesNodes(path: string): boolean {
  return /^tests\/(scenarios|chaos|support\/cluster)\//.test(path);
}

/** Repeated at the end, since the journals of a failed run bury it. */
function firstError(output: string): string {
  return output.split(/^ ERRORS \n\n/m)[1]?.split("\n").slice(0, 16).join("\n") ?? "";
}

async function test(tallies: Tally[]): Promise<void> {
  const text = { type: "string" } as const;
  const options = { base: text, filter: text, jobs: text, unit: { type: "boolean" } } as const;
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  // Scenarios spend much of their time waiting.
  const jobs = Number(values.jobs ?? navigator.hardwareConcurrency + 1);
  if (!(Number.isInteger(jobs) && jobs > 0)) throw new UserError("--jobs takes a number above 0");
  const files = (positionals.length > 0 ? positionals : [Deno.cwd()]).flatMap(testFiles)
    .filter((path) => !(values.unit && usesNodes(path)));
  if (values.base !== undefined) Deno.env.set("BLUECHI_BASE", parseBase(values.base));
  if (values.unit) Deno.env.set("BLUECHI_BASE", "host");
  // Root runs even the unit tests against the base's bus.
  else if (files.some(usesNodes) || Deno.uid() === 0) {
    await prepareMachine("test", [defaultBase(), ...STABLE_BASES]);
  }
  if (files.some(usesNodes)) await buildBinary();
  if (files.some((path) => path.includes("/releases/"))) {
    await Promise.all(RELEASES.map(buildRelease));
  }

  const flags = values.filter ? [`--filter=${values.filter}`] : [];
  const queue = batchesOf(files, defaultBase());
  if (positionals.length === 0 && values.base === undefined && !values.unit) {
    queue.push(...batchesOf(testFiles(resolve(REPEATED.directory)), REPEATED.base));
  }
  const failures: string[] = [];
  const work = async (): Promise<void> => {
    for (let batch; (batch = queue.shift());) {
      const [{ name, paths, base }, start] = [batch, performance.now()];
      const { tally, output } = await runFiles(paths, flags, base);
      tallies.push(tally);
      if (tally.failed > 0) failures.push(`${name}\n${firstError(output)}`);
      if (tally.failed > 0 || files.length === 1) console.log(output);
      const seconds = ((performance.now() - start) / 1000).toFixed(1).padStart(6);
      console.log(`${tally.failed > 0 ? "FAIL" : "ok  "}${seconds} s  ${name}: ${describe(tally)}`);
    }
  };
  await Promise.all(Array.from({ length: jobs }, work));
  if (failures.length > 0) console.log(failures.map((it) => `\nFailed: ${it}`).join("\n"));
  else if (sum(tallies).passed === 0) {
    throw new UserError("No test ran: none matched, or all were skipped");
  }
}

const tallies: Tally[] = [];
await runTask(() => test(tallies));
const total = sum(tallies);
// A set-up that fails is a failure too.
total.failed += Deno.exitCode;
console.log(describe(total));
Deno.exitCode = total.failed > 0 ? 1 : 0;
