import { createHash } from "node:crypto";
import { UserError } from "../../shared/text/errors.ts";

/** Runs a program and gives its standard output. @throws {UserError} With its output, if it fails. */
export async function tool(
  [program, ...args]: readonly string[],
  options: Deno.CommandOptions = {},
): Promise<string> {
  const env = { NO_COLOR: "1", ...options.env };
  let result: Deno.CommandOutput;
  try {
    result = await new Deno.Command(program, { ...options, args, env }).output();
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    throw new UserError(`Cannot find ${program}: install it`);
  }
  const { success, stdout, stderr } = result;
  const [output, errors] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  if (success) return output;
  throw new UserError(`${program} ${args[0]} failed:\n${output}${errors}`.trim());
}

/** The paths of all files below a directory, relative to it and sorted. */
export function filesUnder(directory: string): string[] {
  return [...Deno.readDirSync(directory)].flatMap(({ name, isDirectory }) =>
    isDirectory ? filesUnder(`${directory}/${name}`).map((path) => `${name}/${path}`) : [name]
  ).sort();
}

export function sha256(...parts: (string | Uint8Array)[]): string {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest("hex");
}

/** GNU tar, set to make the same archive of the same files wherever it runs. */
export const TAR = [
  "tar",
  "--sort=name",
  "--mtime=@0",
  "--owner=0",
  "--group=0",
  "--numeric-owner",
];

/** A directory that is removed when it goes out of scope. */
export async function scratchDirectory(parent?: string): Promise<{ path: string } & Disposable> {
  const path = await Deno.makeTempDir({ dir: parent, prefix: ".bluechi-" });
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

/** Runs a task, and reports errors that the user can fix without a stack trace. */
export async function runTask(task: () => Promise<void>): Promise<void> {
  try {
    await task();
  } catch (error) {
    const badFlag = error instanceof TypeError && "code" in error;
    if (!(error instanceof UserError) && !badFlag) throw error;
    console.error(error.message);
    Deno.exitCode = 1;
  }
}
