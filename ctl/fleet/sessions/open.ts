// What `shell` and `forward` share.
import {
  MAX_SESSION_PATIENCE_MS,
  type SessionOptions,
} from "../../../shared/api/client/commands/session.ts";
import { NodeOfflineError, NotRunningError } from "../../../shared/api/client/errors.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { excerpt } from "../../../shared/text/excerpt.ts";
import { printable } from "../../../shared/text/printable.ts";
import type { SubcommandContext } from "../context.ts";
import { durationOption } from "../options.ts";
import { selectNodes } from "../rollout/selection.ts";

const MIN_PATIENCE_MS = 1000;

/** The name that the first operand stands for. @throws {UserError} If that is several nodes. */
export async function selectOneNode(context: SubcommandContext): Promise<string> {
  const [operand] = context.operands;
  const { names } = await selectNodes(context, operand);
  if (names.length === 1) return names[0];
  throw new UserError(
    `'${operand}' is ${names.length} nodes, but ${context.subcommand} takes one: name it`,
  );
}

function causeOfOutage(error: unknown): string {
  if (error instanceof NotRunningError) return "the controller is not running";
  return error instanceof NodeOfflineError ? "it is offline" : "contact is lost";
}

/**
 * @param say Prints a line for the person.
 * @param wayOut How to stop waiting.
 * @throws {UserError}
 */
export function sessionOptions(
  { options }: SubcommandContext,
  node: string,
  say: (line: string) => void,
  wayOut: () => string,
): SessionOptions {
  const patience = durationOption(options, "patience") ?? MAX_SESSION_PATIENCE_MS;
  const text = options.get("patience") ?? "5min";
  if (patience < MIN_PATIENCE_MS || patience > MAX_SESSION_PATIENCE_MS) {
    throw new UserError(`Cannot use --patience '${text}': expected 1s to 5min`);
  }
  const tell = (line: string): void => say(printable(`bluechi: ${line}`));
  return {
    patience,
    onWarning: (warning) => tell(`${node}: Warning: ${excerpt(warning, 1000)}`),
    onOutage: (error) =>
      tell(
        error === undefined
          ? `${node} is back`
          : `Waiting up to ${text} for ${node}: ${causeOfOutage(error)}. ${wayOut()}`,
      ),
  };
}
