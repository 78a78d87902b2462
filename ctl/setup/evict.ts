import { controllerFiles } from "../../shared/authority/controller_files.ts";
import { writeNodesConfig } from "../../shared/authority/nodes_config.ts";
import { updateStandbys } from "../../shared/authority/standbys.ts";
import { retire } from "../../shared/authority/state.ts";
import { hasKey, lockState, requireState, saveState } from "../../shared/authority/state_file.ts";
import { CONTROLLER } from "../../shared/config/controller.ts";
import { loadConfig } from "../../shared/config/files.ts";
import { checkNodeName } from "../../shared/enrolment/names.ts";
import { reloadIfRunning } from "../../shared/installation/daemons.ts";
import { messageOf, UserError } from "../../shared/text/errors.ts";
import { didYouMean } from "../../shared/text/nearest.ts";
import { printable } from "../../shared/text/printable.ts";
import type { Arguments } from "../cli/subcommand.ts";
import { print, printToStderr } from "../terminal/output.ts";
import { audit, requireRoot } from "./machine.ts";

function remark(text: string): void {
  printToStderr(`bluechi: ${printable(text)}`);
}

async function evictHere(names: readonly string[]): Promise<void> {
  using _ = await lockState();
  const state = requireState();
  controllerFiles();
  const known = [...loadConfig(CONTROLLER).config.nodes, ...state.nodes].map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new UserError(`There is no node '${unknown}'${didYouMean(unknown, known)}`);
  }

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
  print(names.map((name) => `Evicted ${printable(name)}`));
  for (const { name } of standbys) {
    remark(
      `${name} was a standby: stop its controller. It can pose as the controller until its copy of the controller's certificate expires`,
    );
  }
}

/** Exits with 1 unless every controller knows of it. */
export async function evict({ operands }: Arguments): Promise<number> {
  requireRoot("evict");
  operands.forEach(checkNodeName);
  await evictHere([...new Set(operands)]);
  if (!hasKey()) {
    remark(
      "The first controller does not know of the eviction yet. If it is running, run 'bluechi evict' there too. Otherwise it is updated when it is back online",
    );
    return 1;
  }
  const failures = [...await updateStandbys()].filter(([, why]) => why !== undefined);
  for (const [name, why] of failures) {
    remark(
      `The standby ${name} does not know of the eviction yet (${why}). It is updated when its agent is next online`,
    );
  }
  return failures.length > 0 ? 1 : 0;
}
