import type { Client } from "../../shared/api/client/client.ts";
import type { Arguments, Subcommand } from "../cli/subcommand.ts";

/** What a command gets for one run. */
export interface SubcommandContext extends Arguments {
  readonly client: Client;
  /** The command's own name, whichever alias was typed. */
  readonly subcommand: string;
  /** Operands are names as they stand: no lists, globs or paths, and no `.service` added. */
  readonly literalNames: boolean;
  /** What to print on stderr for a failure, which may concern one node or one unit on it. */
  describeFailure(error: unknown, node?: string, unit?: string): string;
  /** Says on stderr what a result leaves out. It does not fail the command. */
  remark(text: string): void;
}

/** The headings of `bluechi ctl --help`, in order. */
export const GROUPS = [
  "Look at units",
  "Change units",
  "Unit files",
  "Commands and files",
  "Nodes and jobs",
] as const;

/** A command of `bluechi ctl`. */
export interface FleetSubcommand extends Subcommand<SubcommandContext> {
  readonly group: typeof GROUPS[number];
  readonly operands: string;
  /**
   * It connects without dbus-next, which is slow to load and copies bytes several times. That is
   * for a command that moves bulk data, or that must be listening before a script acts.
   */
  readonly usesOwnStack?: boolean;
  /** It opens no bus, and its context has no client. */
  readonly needsNoFleet?: boolean;
  run(context: SubcommandContext): Promise<number>;
}
