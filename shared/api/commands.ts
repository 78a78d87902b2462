// What clients and both daemons agree on about commands.

/** Its unit's name begins with this, and its lines in the journal have it as their identifier. */
export const RUN_IDENTIFIER = "bluechi-run";

/** The syslog priorities of those lines. */
export const RUN_PRIORITY = { stderr: 4, exit: 5, stdout: 6 };

export const UNKNOWN_COMMAND_ERROR = "org.eclipse.bluechi.UnknownCommand";

/** The most that one call reads or writes. A connection keeps its buffers for messages this long. */
export const MAX_CHUNK_BYTES = 192 * 1024;
/** A session is one command among few, so it may read more. That halves the cost of a download. */
export const MAX_SESSION_READ_BYTES = 508 * 1024;
/** How many writes may await their answer. */
export const WRITES_AT_ONCE = 4;

/** A variable for a command, as `NAME=VALUE`. */
export const ASSIGNMENT = /^[A-Za-z_]\w*=/;

/** How long a command waits for its caller after the link has changed. */
export const ABANDON_AFTER_MS = 5 * 60_000;

export function newCommandUnit(): string {
  return `${RUN_IDENTIFIER}-${crypto.randomUUID().slice(0, 8)}.service`;
}

export function isCommandUnit(name: string): boolean {
  return /^bluechi-run-[\da-f]{8,32}\.service$/.test(name);
}
