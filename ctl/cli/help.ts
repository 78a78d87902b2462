import { write } from "../terminal/output.ts";
import type { Command } from "./command.ts";

/** For the programs that parse with getopt. Commander takes a third of a run's time to load. */
export async function printHelp(command: Command<never>, path: string): Promise<void> {
  write((await import("./commander.ts")).helpText(command, path));
}
