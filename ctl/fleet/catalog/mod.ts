// The commands of `bluechi ctl`, as data. Only the one that runs has its code loaded.
import type { CommandSpec } from "../context.ts";
import { FLEET_COMMANDS } from "./fleet.ts";
import { INSPECTION_COMMANDS } from "./inspection.ts";
import { UNIT_FILE_COMMANDS } from "./unit_files.ts";
import { UNIT_COMMANDS } from "./units.ts";

export const COMMAND_GROUPS: Readonly<Record<string, readonly CommandSpec[]>> = {
  "Look at units": INSPECTION_COMMANDS,
  "Change units": UNIT_COMMANDS,
  "Unit files": UNIT_FILE_COMMANDS,
  "Nodes and jobs": FLEET_COMMANDS,
};

export const COMMANDS: readonly CommandSpec[] = Object.values(COMMAND_GROUPS).flat();

export function findCommand(word: string | undefined): CommandSpec | undefined {
  return COMMANDS.find(({ name, alias = name }) => name === word || alias === word);
}
