// The helper's command line. It reaches `ps` and the audit, so it says what is asked and no more.

export const HELPER_PROGRAM = "/usr/bin/bluechi";
/** The agent sets it to its `ManagedUnits=`, if it has any. */
export const MANAGED_UNITS_VARIABLE = "BLUECHI_MANAGED_UNITS";
const HELPER_ROLE = "__node";
const DRY_RUN = "--dry-run";

export interface HelperInvocation {
  readonly version: string;
  readonly name: string;
  readonly isDryRun: boolean;
  /** What the audit must show of a session: its user, its program or its destinations. */
  readonly operands?: readonly string[];
  /** Only version 1 has them here. Undefined if they are no JSON. */
  readonly settings?: unknown;
}

export function helperArgv(
  { version, name, isDryRun, operands = [], settings }: HelperInvocation,
): string[] {
  const last = version === "1" ? [JSON.stringify(settings)] : isDryRun ? [DRY_RUN] : operands;
  return [HELPER_PROGRAM, HELPER_ROLE, version, name, ...last];
}

export function isDryRun(settings: unknown): boolean {
  return (settings as { dryRun?: unknown } | null | undefined)?.dryRun === true;
}

/** @param words Those after the role. */
export function parseHelperWords(
  [version = "", name = "", ...operands]: readonly string[],
): HelperInvocation {
  const [last] = operands;
  if (version !== "1") return { version, name, isDryRun: last === DRY_RUN, operands };
  try {
    const settings = JSON.parse(last);
    return { version, name, isDryRun: isDryRun(settings), settings };
  } catch {
    return { version, name, isDryRun: false };
  }
}

/** Undefined for any other program. */
export function parseHelperArgv(
  [program, role, ...words]: readonly string[],
): HelperInvocation | undefined {
  return program === HELPER_PROGRAM && role === HELPER_ROLE ? parseHelperWords(words) : undefined;
}

/** The requests that stay open, and do whatever their client asks next. */
export const SESSION_NAMES = ["shell", "forward", "ansible"] as const;
export type SessionName = typeof SESSION_NAMES[number];

export function isSessionArgv(argv: readonly string[]): boolean {
  return SESSION_NAMES.includes(parseHelperArgv(argv)?.name as SessionName);
}
