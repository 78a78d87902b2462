// Reads this machine's journal, to explain a failure. A journal that cannot be read gives nothing.
import { runProgram } from "../os/program.ts";
import { showUnits } from "./systemctl.ts";

const LINES = 10;
const TIMEOUT_MS = 10_000;

export interface LoggedError {
  message: string;
  /** The D-Bus name, if the error was a controller's refusal. */
  errorName: string | undefined;
}

function journalctl(...args: string[]): Promise<string> {
  return runProgram("journalctl", args, TIMEOUT_MS).catch(() => "");
}

/** The last lines of each unit's journal. */
export async function lastLines(units: readonly string[]): Promise<string[]> {
  if (units.length === 0) return [];
  const shown = await showUnits(units, ["Id", "LogNamespace"], { timeout: TIMEOUT_MS }).catch(
    () => [],
  );
  await journalctl("--sync");
  const texts = await Promise.all(units.map(async (unit, at) => {
    const query = ["--quiet", "--no-hostname", `--lines=${LINES}`, `--unit=${unit}`];
    const namespace = shown[at]?.LogNamespace;
    if (!namespace) return journalctl(...query);
    await journalctl(`--namespace=${namespace}`, "--sync");
    // What systemd says of the unit stays in the default namespace.
    return journalctl(`--namespace=+${namespace}`, ...query);
  }));
  return texts.join("").split("\n").filter((line) => line !== "");
}

/** The last error that one of our daemons has logged since it last started. */
export async function lastError(program: string, user = false): Promise<LoggedError | undefined> {
  const query = ["--boot", "--quiet", "--output=json", "--lines=1", "-p", "err", "-t", program];
  const started = "ExecMainStartTimestampMonotonic";
  const [entry, [unit]] = await Promise.all([
    journalctl(...user ? ["--user"] : [], ...query).then(JSON.parse).catch(() => undefined),
    showUnits([`${program}.service`], [started], { user, timeout: TIMEOUT_MS }).catch(() => []),
  ]);
  if (!entry?.MESSAGE || Number(entry.__MONOTONIC_TIMESTAMP) < Number(unit?.[started])) {
    return undefined;
  }
  return { message: String(entry.MESSAGE), errorName: entry.BLUECHI_ERROR };
}
