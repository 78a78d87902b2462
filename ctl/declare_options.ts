import type { CommandUnknownOpts } from "@commander-js/extra-typings";
import type { Option } from "../shared/config/getopt.ts";

/** Describes to commander the options of a command that parses them with getopt. */
export function declareOptions(
  command: CommandUnknownOpts,
  options: readonly Option[],
): CommandUnknownOpts {
  command.helpOption(false).helpCommand(false);
  for (const { name, letter, value, help } of options) {
    const flags = `${letter ? `-${letter}, ` : ""}--${name}${value ? ` <${value}>` : ""}`;
    command.option(flags, help);
  }
  return command;
}
