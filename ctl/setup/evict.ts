import { controllerFiles } from "../../shared/authority/controller_files.ts";
import { writeNodesConfig } from "../../shared/authority/nodes_config.ts";
import { retire } from "../../shared/authority/state.ts";
import { hasKey, lockState, requireState, saveState } from "../../shared/authority/state_file.ts";
import { CONTROLLER } from "../../shared/config/controller.ts";
import { checkNodeName } from "../../shared/enrolment/names.ts";
import { reloadIfRunning } from "../../shared/installation/daemons.ts";
import { messageOf, UserError } from "../../shared/text/errors.ts";
import { didYouMean } from "../../shared/text/nearest.ts";
import { printable } from "../../shared/text/printable.ts";
import type { Arguments } from "../cli/subcommand.ts";
import { print } from "../terminal/output.ts";
import { audit, requireRoot } from "./machine.ts";
import { describeGroupChanges, groupsByNode, remark, tellStandbys } from "./membership.ts";

/** @returns False if a name is unknown, and so may be mistyped. */
async function evictHere(names: readonly string[]): Promise<boolean> {
  using _ = await lockState();
  const state = requireState();
  controllerFiles();
  const groups = groupsByNode();
  const known = [...groups.keys(), ...state.nodes.map(({ name }) => name)];
  const unknown = names.filter((name) => !known.includes(name));
  const standbys = state.standbys.filter(({ name }) => names.includes(name));
  for (const name of names) retire(state, name);
  saveState(state);
  writeNodesConfig(state);
  await audit("Evict", names);
  await reloadIfRunning(CONTROLLER).catch((error) => {
    throw new UserError(
      `${messageOf(error)}. The eviction takes effect once the controller has restarted`,
    );
  });
  const isRestored = state.restoredFrom !== undefined;
  print(
    names.filter((name) => isRestored || known.includes(name)).map((name) =>
      `Evicted ${printable(name)}`
    ),
  );
  describeGroupChanges(groups).forEach(remark);
  // The state may be from a backup, in which a node that joined later is missing.
  for (const name of unknown) {
    remark(
      `There is no node '${name}'${
        didYouMean(name, known) || "."
      } Any certificate for that name is refused from now on`,
    );
  }
  for (const { name } of standbys) {
    remark(
      `${name} was a standby: stop its controller. It can pose as the controller until its copy of the controller's certificate expires`,
    );
  }
  return isRestored || unknown.length === 0;
}

/** Exits with 1 unless every controller knows of it. */
export async function evict({ operands }: Arguments): Promise<number> {
  requireRoot("evict");
  operands.forEach(checkNodeName);
  const areKnown = await evictHere([...new Set(operands)]);
  if (!hasKey()) {
    remark(
      "The first controller does not know of the eviction yet. If it is running, run 'bluechi evict' there too. Otherwise it is updated when it is back online",
    );
    return 1;
  }
  return await tellStandbys("the eviction") || Number(!areKnown);
}
