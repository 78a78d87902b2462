import { JobLostError, NotRunningError } from "../../shared/api/client/errors.ts";
import { OPERATORS_GROUP, VIEWERS_GROUP } from "../../shared/api/names.ts";
import { ClosedError, DBusError, ErrorName, hasErrorName } from "../../shared/dbus/errors.ts";
import { messageOf } from "../../shared/text/errors.ts";
import { printable } from "../../shared/text/printable.ts";

/** Whether an error names its node already, or is the same for every node. */
function isSelfContained(error: unknown, node: string): boolean {
  return error instanceof NotRunningError || error instanceof ClosedError ||
    [`'${node}'`, VIEWERS_GROUP, OPERATORS_GROUP].some((name) => messageOf(error).includes(name));
}

/** The bus's own words for a call without an answer do not say what became of it. */
function explain(error: unknown): string {
  const isUnanswered = hasErrorName(error, ErrorName.Timeout, ErrorName.NoReply) &&
    !(error instanceof JobLostError);
  if (!isUnanswered) return messageOf(error);
  return `No answer (${messageOf(error)}): a change that was asked for may still take effect`;
}

/** One line for stderr. It starts with the node and the unit, unless the error names them itself. */
export function describeFailure(
  error: unknown,
  node?: string,
  unit?: string,
): string {
  const parts = [explain(error)];
  if (node !== undefined && !isSelfContained(error, node)) {
    if (unit !== undefined && !parts[0].includes(unit)) parts.unshift(unit);
    parts.unshift(node);
  }
  return printable(["bluechi", ...parts].join(": "));
}

const BEFORE_METHOD =
  /\b(The node refuses|Permission denied for|does not support|controller has no) [A-Z]\w+(?=:)/;

/** A refusal names a method of the API, where a person has asked for a subcommand. */
export function nameSubcommand(text: string, subcommand: string): string {
  return text.replace(BEFORE_METHOD, `$1 '${subcommand}'`);
}

/** Corrects the text of a failure that would point at this machine, when the bus is on `host`. */
export function nameHost(text: string, error: unknown, host: string): string {
  if (host === "") return text;
  if (error instanceof NotRunningError) return text.replace("this machine", () => host);
  return error instanceof ClosedError
    ? text.replace(error.message, () => `ssh to ${host} has ended`)
    : text;
}

/** A failure as JSON shows it. `name` is the D-Bus error's, if it is one. */
export function failureRecord(error: unknown): { name: string | null; message: string } {
  return { name: error instanceof DBusError ? error.errorName : null, message: messageOf(error) };
}
