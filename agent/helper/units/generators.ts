// A reload succeeds even if a generator fails, and that generator's units are then just missing.
// So the helper runs the generators itself, into a directory that nothing reads.

import { basename } from "node:path";
import { exists } from "../../../shared/os/exists.ts";
import { runShell } from "../run_shell.ts";
import { StepFailure } from "../step_failure.ts";

/** Of two generators with one name, only the first counts. */
const DIRECTORIES = ["/run", "/etc", "/usr/local/lib", "/usr/lib", "/lib"]
  .map((prefix) => `${prefix}/systemd/system-generators`);
const READ_BY_SYSTEMDS_OWN =
  /^\/etc\/((fs|crypt|verity|integrity)tab$|init\.d\/)|\/system-generators\//;
const RUN = `out=$(mktemp -d -p /run bluechi-generator.XXXXXX) || exit
SYSTEMD_SCOPE=system SYSTEMD_LOG_TARGET=console timeout 30 "$@" "$out" "$out" "$out"
status=$?
rm -rf "$out"
exit $status`;

/** What each generator that fails has printed. */
export type GeneratorFailures = ReadonlyMap<string, string[]>;

/** Without what differs from run to run. */
function comparable(line: string): string {
  return line.replace(/\[\d+\]:/, ":").replace(/bluechi-generator\.\w+/g, "systemd/generator");
}

function listGenerators(): string[] {
  const byName = new Map<string, string>();
  for (const directory of DIRECTORIES.filter(exists).reverse()) {
    for (const { name } of Deno.readDirSync(directory)) byName.set(name, `${directory}/${name}`);
  }
  return [...byName.values()];
}

/** @param paths The files that change. systemd's own generators read few, and are skipped otherwise. */
export async function runGenerators(paths: readonly string[]): Promise<GeneratorFailures> {
  const runsAll = paths.some((path) => READ_BY_SYSTEMDS_OWN.test(path));
  const failures = new Map<string, string[]>();
  const names = listGenerators().filter((path) => {
    const name = basename(path);
    return !name.startsWith(".") && (runsAll || !name.startsWith("systemd-"));
  });
  await Promise.all(names.map(async (path) => {
    // Quadlet would write its errors to the kernel's log alone.
    const flags = basename(path).startsWith("podman-") ? ["-no-kmsg-log"] : [];
    const isProgram = '[ -f "$1" ] && [ -s "$1" ] && [ -x "$1" ] || exit 0';
    const { code, lines } = await runShell(`${isProgram}\n${RUN}`, [path, ...flags]);
    if (code !== 0) {
      failures.set(
        path,
        lines.filter((line) => !/warning:/i.test(line)).map(comparable),
      );
    }
  }));
  return failures;
}

/** @throws {StepFailure} If a generator fails that did not before, or has a new complaint. */
export function compareGenerators(before: GeneratorFailures, after: GeneratorFailures): void {
  for (const [path, lines] of after) {
    const fresh = lines.filter((line) => !before.get(path)?.includes(line));
    if (before.has(path) && fresh.length === 0) continue;
    throw new StepFailure(`the generator ${basename(path)} fails with the new files`, fresh);
  }
}
