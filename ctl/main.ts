import { CommanderError } from "@commander-js/extra-typings";
import { UserError } from "../shared/text/errors.ts";
import { commandTree } from "./commands.ts";
import { findCommand } from "./fleet/catalog/mod.ts";

/** Runs a command of the tree. An action that fails without throwing sets `Deno.exitCode`. */
export async function main(args: string[]): Promise<number> {
  if (findCommand(args[0]) !== undefined) {
    throw new UserError(`Unknown command '${args[0]}': did you mean 'bluechi ctl ${args[0]}'?`);
  }
  try {
    await commandTree().parseAsync(args, { from: "user" });
    return Deno.exitCode;
  } catch (error) {
    // Commander has printed the help, the version or its complaint by now.
    if (error instanceof CommanderError) return error.exitCode;
    throw error;
  }
}
