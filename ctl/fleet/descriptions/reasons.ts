// The lines under the table of `status` that say why units are not active.
import type { Client } from "../../../shared/api/client/client.ts";
import { messageOf } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import { CauseFinder } from "../../diagnosis/causes.ts";
import { readUnitDetails } from "../../diagnosis/unit_details.ts";
import { ACTIVE_STATES, type UnitState } from "../../units/unit_state.ts";
import { listNames } from "./layout.ts";
import { summarize } from "./units.ts";

/** One line for each unit and reason, with the nodes that it holds for. */
export async function reasonLines(client: Client, states: readonly UnitState[]): Promise<string[]> {
  const causes = new CauseFinder(client);
  const reasonOf = async ({ node, name }: UnitState): Promise<string | undefined> => {
    const unit = await readUnitDetails(client.node(node), name);
    return summarize({ unit, cause: await causes.find(unit) });
  };
  const explained = await Promise.all(
    states.filter(({ active }) => !ACTIVE_STATES.includes(active)).map(async (state) => {
      const reason = await reasonOf(state).catch((error) => `cannot be read: ${messageOf(error)}`);
      return { ...state, reason };
    }),
  );
  const alike = Map.groupBy(
    explained.filter(({ reason }) => reason),
    ({ name, reason }) => `${name} ${reason}`,
  );
  return [...alike.values()].map((set) =>
    printable(`${set[0].name} on ${listNames(set.map(({ node }) => node))} ${set[0].reason}`)
  );
}
