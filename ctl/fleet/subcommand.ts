import { findSubcommand, type Subcommand } from "../cli/subcommand.ts";
import { type FleetSubcommand, GROUPS } from "./context.ts";
import { COMMON_OPTIONS, ONLINE } from "./options.ts";
import * as records from "./subcommands/mod.ts";

function withSharedOptions(subcommand: FleetSubcommand): FleetSubcommand {
  const selectsNodes = /nodes|paths/.test(subcommand.operands);
  const options = [...subcommand.options ?? [], ...selectsNodes ? [ONLINE] : [], ...COMMON_OPTIONS];
  return { ...subcommand, options };
}

const SUBCOMMANDS: readonly FleetSubcommand[] = Object.values<FleetSubcommand>(records)
  .map(withSharedOptions)
  .sort((a, b) => GROUPS.indexOf(a.group) - GROUPS.indexOf(b.group) || (a.name < b.name ? -1 : 1));

export const CTL = {
  name: "ctl",
  summary: "List, start and stop units on any node",
  options: COMMON_OPTIONS,
  subcommands: SUBCOMMANDS,
  note: `Nodes are a name, a glob or a group, or a list of those: web1, 'web*', @eu, web1,web2.
A leading ! excludes nodes: '@web,!web3' or '!@eu'.
A unit without a suffix is a service: nginx means nginx.service.`,
  examples: ["status", "restart 'web*' nginx --batch 2", "logs --help"],
} as const satisfies Subcommand;

export function findFleetSubcommand(word: string | undefined): FleetSubcommand | undefined {
  return findSubcommand(SUBCOMMANDS, word);
}
