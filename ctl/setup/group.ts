// `bluechi group`.
import { requireKey } from "../../shared/authority/controller_files.ts";
import { NODES_DROP_IN, writeNodesConfig } from "../../shared/authority/nodes_config.ts";
import { recordOf } from "../../shared/authority/state.ts";
import {
  AUTHORITY_DIRECTORY,
  lockState,
  requireState,
  saveState,
} from "../../shared/authority/state_file.ts";
import { CONTROLLER, type ControllerConfig } from "../../shared/config/controller.ts";
import { loadConfig, section } from "../../shared/config/files.ts";
import type { Loaded } from "../../shared/config/load.ts";
import { GROUP_NAME_RULE, isGroupName } from "../../shared/config/values.ts";
import { checkNodeName } from "../../shared/enrolment/names.ts";
import { replaceFile } from "../../shared/files/replace.ts";
import { reloadIfRunning } from "../../shared/installation/daemons.ts";
import { exists } from "../../shared/os/exists.ts";
import { UserError } from "../../shared/text/errors.ts";
import { didYouMean } from "../../shared/text/nearest.ts";
import { printable } from "../../shared/text/printable.ts";
import type { Arguments } from "../cli/subcommand.ts";
import { matchNodes } from "../fleet/rollout/selection.ts";
import { print, printJson } from "../terminal/output.ts";
import { formatPlainTable } from "../terminal/table.ts";
import { audit, requireRoot } from "./machine.ts";
import { describeGroupChanges, groupsByNode, tellStandbys } from "./membership.ts";

/** For a fleet without an authority. It is read before the authority's own file. */
const GROUPS_DROP_IN = `${CONTROLLER.file}.d/91-groups.conf`;

type GroupsByNode = ReadonlyMap<string, readonly string[]>;

function membersByGroup(nodes: GroupsByNode): Map<string, string[]> {
  const groups = [...new Set([...nodes.values()].flat())].sort();
  return new Map(
    groups.map((group) => [
      group,
      [...nodes.keys()].filter((name) => nodes.get(name)?.includes(group)),
    ]),
  );
}

/** The file in which a node's `Groups=` is last set, even if to nothing. */
function groupsFileOf(name: string, { settings }: Loaded<ControllerConfig>): string | undefined {
  return settings.nodes.get(name)?.originOf("Groups")?.replace(/:\d+$/, "");
}

/** @throws {UserError} If a file that is read after ours would undo a change. */
function checkNotOverridden(changed: GroupsByNode, ours: string): void {
  const loaded = loadConfig(CONTROLLER);
  for (const name of changed.keys()) {
    checkNodeName(name);
    const file = groupsFileOf(name, loaded) ?? "";
    if (file.startsWith(`${CONTROLLER.file}.d/`) && file > ours) {
      throw new UserError(
        `${file} sets the groups of ${name}, and is read last: change them there. Nothing was changed`,
      );
    }
  }
}

function writeDropIn(changed: GroupsByNode): void {
  const loaded = loadConfig(CONTROLLER);
  const earlier = [...groupsByNode()].filter(([name]) =>
    groupsFileOf(name, loaded) === GROUPS_DROP_IN
  );
  const sections = [...new Map([...earlier, ...changed])].map(([name, groups]) =>
    section(`node ${name}`, { Groups: groups.join() })
  );
  replaceFile(GROUPS_DROP_IN, ["# Written by 'bluechi group'.\n", ...sections].join("\n"), 0o644);
}

async function changeHere(
  action: "add" | "remove",
  group: string,
  operand: string,
  hasAuthority: boolean,
): Promise<void> {
  using _ = hasAuthority ? await lockState() : undefined;
  const state = hasAuthority ? requireState() : undefined;
  if (state) requireKey();
  const before = groupsByNode();
  const members = membersByGroup(before);
  if (action === "remove" && !members.has(group)) {
    throw new UserError(`There is no group '${group}'${didYouMean(group, members.keys())}`);
  }
  const changed = new Map(
    matchNodes(operand, [...before.keys()], members).flatMap((name) => {
      const groups = before.get(name) ?? [];
      if (groups.includes(group) === (action === "add")) return [];
      return [[name, action === "add" ? [...groups, group] : groups.filter((it) => it !== group)]];
    }),
  );
  checkNotOverridden(changed, state ? NODES_DROP_IN : GROUPS_DROP_IN);
  if (state === undefined) writeDropIn(changed);
  else {
    for (const [name, groups] of changed) recordOf(state, name).groups = groups;
    saveState(state);
    writeNodesConfig(state);
  }
  // Also when nothing has changed: an earlier run may have been cut off before its reload.
  await reloadIfRunning(CONTROLLER);
  await audit(action === "add" ? "GroupAdd" : "GroupRemove", [...changed.keys()], ` for @${group}`);
  const lines = describeGroupChanges(before);
  print(lines.length > 0 ? lines.map(printable) : "Nothing to change");
}

/** Exits with 1 unless every controller knows of it. */
export async function changeGroup(
  action: "add" | "remove",
  { operands: [word, ...nodes] }: Arguments,
): Promise<number> {
  requireRoot("group");
  const group = word.replace(/^@/, "");
  if (!isGroupName(group)) {
    throw new UserError(`'${word}' cannot be a group's name: use ${GROUP_NAME_RULE}`);
  }
  const hasAuthority = exists(AUTHORITY_DIRECTORY) || exists(NODES_DROP_IN);
  await changeHere(action, group, nodes.join(), hasAuthority);
  return hasAuthority ? await tellStandbys("the change") : 0;
}

export function listGroups({ options }: Arguments): void {
  const rows = [...membersByGroup(groupsByNode())].map(([group, nodes]) => ({ group, nodes }));
  if (options.has("json")) return printJson(rows);
  print(formatPlainTable([
    { title: "GROUP", cell: ({ group }) => group },
    { title: "NODES", cell: ({ nodes }) => nodes.join() },
  ], rows));
}
