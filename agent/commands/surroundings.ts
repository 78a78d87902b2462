// A command's user, directory and variables.
import { RUN_IDENTIFIER } from "../../shared/api/commands.ts";
import { EXEC_AS_USER, FIND_USER, GO_HOME, SETUP_FAILED } from "./as_user.ts";

export interface Surroundings {
  readonly user?: string;
  readonly directory?: string;
  /** Each is `NAME=VALUE`. */
  readonly environment?: readonly string[];
}

/** The shell's own complaint would name a line of our script. */
export const EXEC_COMMAND =
  `case $1 in */*) [ -e "$1" ] ;; *) command -v -- "$1" >/dev/null ;; esac ||
  { printf '%s: no such command: %s\\n' "$0" "$1" >&2; exit 127; }
exec "$@"`;

// The setup runs only after the change of user. A variable such as LD_PRELOAD must not reach root.
const READ_SETUP = `
BLUECHI_SETUP=$(cat "$1") || exit ${SETUP_FAILED}
export BLUECHI_SETUP
shift`;
const RUN_SETUP = `eval "unset BLUECHI_SETUP; $BLUECHI_SETUP"; ${EXEC_COMMAND}`;

function quote(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}

/** The lines of shell that set the directory and the variables. Undefined if nothing is asked. */
export function setupScript(
  { user, directory, environment = [] }: Surroundings,
): string | undefined {
  const lines = environment.map((assignment) => `export ${quote(assignment)}`);
  if (directory !== undefined) {
    const complaint = `printf '%s\\n' ${quote(`cannot enter the directory ${directory}`)} >&2`;
    const path = quote(directory.startsWith("/") ? directory : `./${directory}`);
    lines.unshift(`cd ${path} 2>/dev/null || { ${complaint}; exit ${SETUP_FAILED}; }`);
  }
  if (user !== undefined) lines.unshift(GO_HOME);
  return lines.length > 0 ? lines.join("\n") : undefined;
}

/**
 * Wraps a command in its setup. That is read from a file, since a value may be a secret, and every
 * local user and every viewer can read a unit's properties.
 */
export function withSetup(argv: readonly string[], file: string, user?: string): string[] {
  const [rest, users] = user === undefined
    ? [`\nexec "$@"`, []]
    : [FIND_USER + EXEC_AS_USER, [user]];
  const inner = ["/bin/sh", "-c", RUN_SETUP, RUN_IDENTIFIER, ...argv];
  return ["/bin/sh", "-c", READ_SETUP + rest, RUN_IDENTIFIER, file, ...users, ...inner];
}
