import { dirname } from "node:path";
import { filesUnder, scratchDirectory } from "../../../dist/build/tools.ts";
import { messageOf } from "../../../shared/text/errors.ts";
import { type Base, defaultBase, run } from "../cluster/mod.ts";
import { type Tally, tallyOf } from "./tally.ts";

const DEADLINE_MS = 12 * 60_000;

export interface Result {
  tally: Tally;
  /** What `deno test` printed. After a failure, the journals of the nodes come first. */
  output: string;
}

/** Runs test files in a process of their own, so that a hang or a crash harms no others. */
export async function runFiles(
  files: readonly string[],
  flags: readonly string[],
  base: Base = defaultBase(),
): Promise<Result> {
  using scratch = await scratchDirectory();
  const [report, journals] = [`${scratch.path}/junit.xml`, `${scratch.path}/journals`];
  await Deno.mkdir(journals);
  // Tests start `deno` by name, also where this one came from npx.
  const PATH = `${dirname(Deno.execPath())}:${Deno.env.get("PATH")}`;
  const test = [Deno.execPath(), "test", "--allow-all", "--no-check", `--junit-path=${report}`];
  const { code, stdout, stderr } = await run([...test, ...flags, ...files], {
    env: { PATH, NO_COLOR: "1", BLUECHI_BASE: base, BLUECHI_JOURNALS: journals },
    timeoutMs: DEADLINE_MS,
  }).catch((error) => ({ code: 1, stdout: "", stderr: messageOf(error) }));

  const tally = tallyOf(await Deno.readTextFile(report).catch(() => ""));
  if (code === 0) return { tally, output: stdout + stderr };
  const logs = filesUnder(journals).map((name) => Deno.readTextFileSync(`${journals}/${name}`));
  return {
    tally: { ...tally, failed: Math.max(tally.failed, 1) },
    output: logs.join("") + stdout + stderr,
  };
}
