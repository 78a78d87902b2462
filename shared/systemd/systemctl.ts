// The one way in which a short-lived process calls systemd. systemctl works for root even while the
// bus is down. The daemons use D-Bus instead.
import { runProgram } from "../os/program.ts";

export interface SystemctlOptions {
  /** Asks the calling user's service manager. */
  readonly user?: boolean;
  /** In milliseconds. Without it there is no limit. */
  readonly timeout?: number;
}

/** A unit's properties, as `systemctl show` prints them. */
export type UnitProperties = Record<string, string | undefined>;

/** Returns the standard output. @throws {Error} With the standard error. */
export function systemctl(
  args: readonly string[],
  { user, timeout }: SystemctlOptions = {},
): Promise<string> {
  return runProgram("systemctl", [...user ? ["--user"] : [], ...args], timeout);
}

/** One result for each name, or for each loaded unit that a glob matches. @throws {Error} */
export async function showUnits(
  units: readonly string[],
  properties: readonly string[],
  options?: SystemctlOptions,
): Promise<UnitProperties[]> {
  if (units.length === 0) return [];
  const text = await systemctl(["show", `--property=${properties}`, "--", ...units], options);
  return text.split("\n\n").filter((block) => block.trim() !== "").map((block) =>
    Object.fromEntries(block.trim().split("\n").map((line) => line.split(/=(.*)/s)))
  );
}

export function isActive(unit: string): Promise<boolean> {
  return systemctl(["is-active", unit]).then(() => true, () => false);
}

export async function isEnabled(unit: string): Promise<boolean> {
  return (await systemctl(["is-enabled", unit]).catch(() => "")).startsWith("enabled");
}
