import { write } from "../terminal/output.ts";
import type { Subcommand } from "./subcommand.ts";

/** For the programs that parse with getopt. Commander takes a third of a run's time to load. */
export async function printHelp(subcommand: Subcommand<never>, path: string): Promise<void> {
  write((await import("./commander.ts")).helpText(subcommand, path));
}
