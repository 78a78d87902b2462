/** A failure that the user can fix. Its message names the cause and the way out, in one line. */
export class UserError extends Error {
  override name = "UserError";
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Why a system call failed, without the number and the call that the runtime adds. */
export function causeOf(error: unknown): string {
  return messageOf(error).replace(/ \(os error.*/s, "");
}

/** Our own program may read all ordinary files. One that uses the library sets its own flags. */
function missingPermission(error: unknown): string {
  return messageOf(error).startsWith("Requires read access")
    ? "Deno's --allow-read does not cover it"
    : "bluechi's sandbox blocks /dev, /proc, /sys and the programs that it runs";
}

/** As in `Cannot read /etc/x: Permission denied`, from an error of Deno's or of Node's. */
export function fileError(verb: string, path: string, error: unknown): UserError {
  if (error instanceof UserError) return error;
  const cause = (error as Error).name === "NotCapable"
    ? missingPermission(error)
    : causeOf(error).replace(
      /^E[A-Z]+: (.)([^,]*).*/s,
      (_, first, rest) => first.toUpperCase() + rest,
    );
  return new UserError(`Cannot ${verb} ${path}: ${cause}`);
}

/** For tidying up, and other work whose failure changes no result. */
export function bestEffort(work: () => void): void {
  try {
    work();
  } catch {
    // The caller has no use for the cause.
  }
}

/** Does something to a file. @throws {UserError} That names the file and the cause. */
export function attempt<T>(verb: string, path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw fileError(verb, path, error);
  }
}
