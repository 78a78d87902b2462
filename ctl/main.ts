import { CommanderError } from "@commander-js/extra-typings";
import { UserError } from "../shared/text/errors.ts";
import { versionLine } from "../shared/text/version.ts";
import { toCommander } from "./cli/commander.ts";
import { findFleetSubcommand } from "./fleet/subcommand.ts";
import { BLUECHI } from "./subcommands.ts";

/** Runs one of the tools that commander parses for, and returns its exit code. */
export async function main(args: string[]): Promise<number> {
  if (findFleetSubcommand(args[0]) !== undefined) {
    throw new UserError(`Unknown command '${args[0]}': did you mean 'bluechi ctl ${args[0]}'?`);
  }
  const root = toCommander(BLUECHI, BLUECHI.name).enablePositionalOptions();
  root.on("option:version", () => {
    console.log(versionLine(BLUECHI.name));
    Deno.exit(0);
  });
  try {
    await root.parseAsync(args, { from: "user" });
    return Deno.exitCode;
  } catch (error) {
    // Commander has printed the help or its complaint by now.
    if (error instanceof CommanderError) return error.exitCode;
    throw error;
  }
}
