import { scratchDirectory } from "../../../dist/build/tools.ts";
import { mustRun } from "../cluster/mod.ts";

/** Compiles only if the package's types are real ones. */
const TYPE_TEST = `
import { connect } from "bluechi-client";
const node = (await connect()).node("pump");
export const seen: bigint = await node.api.get("LastSeenTimestamp");
// @ts-expect-error
await node.api.KillUnit("a.service", "main", "TERM");
// @ts-expect-error
(await node.listUnits())[0].nonsense;`;

/** Makes a Node.js project that has only the library's tarball, and compiles examples in it. */
export async function compileExamples(tarball: string, examples: string) {
  const project = await scratchDirectory();
  const options = { cwd: project.path, timeoutMs: 180_000 };
  await Deno.chmod(project.path, 0o755);
  await Deno.writeTextFile(`${project.path}/package.json`, '{ "type": "module" }');
  await Deno.writeTextFile(`${project.path}/types.ts`, TYPE_TEST);
  await mustRun(["cp", "-r", `${examples}/.`, "."], options);
  const packages = [tarball, "typescript@5.9.3", "@types/node@20.19.43"];
  await mustRun(
    ["npm", "install", "--prefer-offline", "--no-audit", "--no-fund", ...packages],
    options,
  );
  const tsc = "node_modules/.bin/tsc --strict --target es2022 --lib es2022 --module node16 *.ts";
  await mustRun(["sh", "-c", tsc], options);
  return project;
}
