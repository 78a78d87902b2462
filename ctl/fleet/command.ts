import { type Command, findSubcommand } from "../cli/command.ts";
import * as records from "./commands/mod.ts";
import { type FleetCommand, GROUPS } from "./context.ts";
import { COMMON_OPTIONS, ONLINE } from "./options.ts";

function withSharedOptions(command: FleetCommand): FleetCommand {
  const selectsNodes = /nodes|paths/.test(command.operands);
  const options = [...command.options ?? [], ...selectsNodes ? [ONLINE] : [], ...COMMON_OPTIONS];
  return { ...command, options };
}

const COMMANDS: readonly FleetCommand[] = Object.values<FleetCommand>(records)
  .map(withSharedOptions)
  .sort((a, b) => GROUPS.indexOf(a.group) - GROUPS.indexOf(b.group) || (a.name < b.name ? -1 : 1));

export const CTL = {
  name: "ctl",
  summary: "List, start and stop units on any node",
  options: COMMON_OPTIONS,
  commands: COMMANDS,
  note: `Nodes are a name, a glob or a group, or a list of those: web1, 'web*', @eu, web1,web2.
A ! leaves out: '@web,!web3' or '!@eu'.
A unit without a suffix is a service: nginx means nginx.service.`,
  examples: ["status", "restart 'web*' nginx --batch 2", "logs --help"],
} as const satisfies Command;

export function findCommand(word: string | undefined): FleetCommand | undefined {
  return findSubcommand(COMMANDS, word);
}
