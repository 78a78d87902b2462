// Each roll of an application comes after all earlier ones, whatever the clocks of laptops say.

import { CATCH_UP, despiteExit } from "../../../shared/api/client/applications.ts";
import { Client } from "../../../shared/api/client/client.ts";
import { InternalCatchUp } from "../../../shared/api/internal.generated.ts";
import { ErrorName, hasErrorName } from "../../../shared/dbus/errors.ts";
import { messageOf, UserError } from "../../../shared/text/errors.ts";
import type { SubcommandContext } from "../context.ts";

/** Now, or just after the last roll that these nodes know. They may have had it from a standby. */
async function timeAfterNodes(
  client: Client,
  app: string,
  nodes: readonly string[],
): Promise<string> {
  const times = [...(await client.applications.ListApplications([...nodes])).values()].flat()
    .filter((row) => row.get("app") === app)
    .map((row) => Date.parse(row.get("given") ?? "") + 1).filter((ms) => ms < Date.UTC(9999));
  return new Date(times.reduce((a, b) => Math.max(a, b), Date.now())).toISOString();
}

/**
 * Keeps the catch-up service from giving an earlier release to the nodes of the first operand. That
 * includes those that `--online` has left out.
 * @returns The time of the new roll.
 */
export async function beginRoll(
  { client, operands, options }: SubcommandContext,
  app: string,
  nodes: readonly string[],
): Promise<string> {
  const time = await timeAfterNodes(client, app, nodes);
  if (options.has("dry-run")) return time;
  try {
    const { Withdraw } = InternalCatchUp.methods;
    return (await despiteExit(() => client.bus.call(CATCH_UP, Withdraw, [app, operands[0], time])))[
      0
    ];
  } catch (error) {
    // A machine without the service holds nothing.
    if (hasErrorName(error, ErrorName.ServiceUnknown) && !options.has("catch-up")) return time;
    throw new UserError(
      `No node was changed, since bluechi-catch-up.service does not answer: ${messageOf(error)}`,
    );
  }
}
