import { CommanderError } from "@commander-js/extra-typings";
import { commandTree } from "./command_tree.ts";

/** Runs a command of the tree. An action that fails without throwing sets `Deno.exitCode`. */
export async function main(args: string[]): Promise<number> {
  try {
    await commandTree().parseAsync(args, { from: "user" });
    return Deno.exitCode;
  } catch (error) {
    // Commander has printed the help, the version or its complaint by now.
    if (error instanceof CommanderError) return error.exitCode;
    throw error;
  }
}
