// Earlier releases, built from this repository's history. Their programs and files must keep working.
import { UserError } from "../../../shared/text/errors.ts";
import type { Base } from "./base.ts";
import { CHECKOUT } from "./paths.ts";
import { mustRun, run } from "./process.ts";
import { cached } from "./root_tree.ts";

export interface Release {
  version: string;
  commit: string;
  /** The newest system that it runs on. */
  base: Base;
}

/** Add a line for each release. Every scenario in tests/scenarios/releases/ then runs for it. */
export const RELEASES: readonly Release[] = [
  { version: "0.1.0", commit: "43c65af", base: "bookworm" },
  { version: "0.2.0", commit: "70f48aa", base: "trixie" },
];

/** A release's binary, its library's tarball, and the examples that came with it. */
export async function buildRelease({ version, commit }: Release) {
  const directory = await cached(`release-${version}`, [commit, Deno.version.deno], async (cwd) => {
    const archive = ["git", "-C", CHECKOUT, "archive", `--output=${cwd}/source.tar`, commit];
    if ((await run(archive)).code !== 0) {
      throw new UserError(`This clone lacks the commit ${commit}: run "git fetch --unshallow"`);
    }
    await mustRun(["tar", "-xf", "source.tar"], { cwd });
    await mustRun([Deno.execPath(), "task", "package"], { cwd, timeoutMs: 400_000 });
  });
  return {
    binary: `${directory}/dist/bin/bluechi`,
    library: `${directory}/dist/bin/bluechi-client-${version}.tgz`,
    examples: `${directory}/docs/examples`,
  };
}
