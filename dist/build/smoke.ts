import { resolve } from "node:path";
import { UserError } from "../../shared/text/errors.ts";
import { excerpt } from "../../shared/text/excerpt.ts";
import { versionLine } from "../../shared/text/version.ts";
import { scratchDirectory, tool } from "./tools.ts";

/**
 * Runs a new binary in several roles, with no root and no systemd. That loads its code, its npm
 * packages, libc and the files that it ships.
 * @throws {UserError} At the first wrong answer.
 */
export async function smokeTest(binary: string): Promise<void> {
  using scratch = await scratchDirectory();
  const options = {
    cwd: scratch.path,
    env: { XDG_CACHE_HOME: scratch.path },
    stdin: "null",
  } as const;
  const cases: [args: string[], expected: string][] = [
    [["--version"], versionLine("bluechi")],
    [["agent", "--version"], versionLine("bluechi-agent")],
    [["controller", "--version"], versionLine("bluechi-controller")],
    [["ctl", "--help"], "Usage: bluechi ctl"],
    [["cert", "init"], "Made a CA"],
    [["install", "--root", "root"], "Installed bluechi"],
  ];
  for (const [args, expected] of cases) {
    const answer = await tool([resolve(binary), ...args], options);
    if (answer.includes(expected)) continue;
    throw new UserError(
      `The new binary fails its smoke test: "${args.join(" ")}" printed "${
        excerpt(answer.trim())
      }" instead of "${expected}"`,
    );
  }
}
