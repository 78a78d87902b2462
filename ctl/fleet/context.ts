import type { Client } from "../../shared/api/client/client.ts";
import type { Options, OptionSpec } from "./options.ts";

/** One run of one command. */
export interface Session {
  readonly client: Client;
  /** The command's own name, whichever alias was typed. */
  readonly command: string;
  readonly operands: readonly string[];
  readonly options: Options;
  /**
   * The command line is one that `bluechictl` of BlueChi 1.2.2 knows, and came under that name.
   * Names are then taken literally, and texts and exit codes are the ones its scripts expect.
   */
  readonly legacy: boolean;
}

/** Carries out a command and returns the exit code. */
export type Action = (session: Session) => Promise<number>;

/** All that parsing, help, completion and the manual know of a command. */
export interface CommandSpec {
  readonly name: string;
  readonly alias?: string;
  /** As in `<nodes> [units...]`. The names tell completion what to offer. */
  readonly operands: string;
  readonly summary: string;
  readonly options: readonly OptionSpec[];
  /** Arguments that follow the command's name. */
  readonly examples: readonly string[];
  /** If BlueChi 1.2.2 has this command, the most operands that it takes there. */
  readonly legacyOperands?: number;
  /**
   * It can follow events, and must be listening before a command started beside it acts. So it
   * connects without dbus-next, which takes longer to load than all the rest.
   */
  readonly listensFirst?: boolean;
  readonly load: () => Promise<Action>;
}

export interface Operand {
  readonly name: string;
  readonly required: boolean;
  readonly variadic: boolean;
}

export function operandsOf({ operands }: CommandSpec): Operand[] {
  return [...operands.matchAll(/([<[])([^.>\]]+)(\.\.\.)?/g)].map(([, bracket, name, dots]) => {
    return { name, required: bracket === "<", variadic: dots !== undefined };
  });
}
