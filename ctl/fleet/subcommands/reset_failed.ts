import { printable } from "../../../shared/text/printable.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { DRY_RUN } from "../options.ts";
import { eachNode } from "../rollout/each_node.ts";
import { remarkOnOffline, type Selection } from "../rollout/selection.ts";
import { unitNames } from "../units/unit_names.ts";

export async function onlineNodes(context: SubcommandContext): Promise<Selection> {
  const nodes = await context.client.listNodes();
  const [online, offline] = ["online", "offline"]
    .map((wanted) => nodes.filter(({ status }) => status === wanted).map(({ name }) => name));
  if (offline.length > 0) remarkOnOffline(context)(offline);
  return { names: online, several: true };
}

async function resetFailed(context: SubcommandContext): Promise<number> {
  const units = unitNames(context);
  return eachNode(context, {
    nodes: context.operands.length === 0 ? await onlineNodes(context) : undefined,
    action: `clear the failed state of ${units.join(" ") || "all units"}`,
    work(task): Promise<void> {
      if (units.length === 0) return task.node.api.ResetFailed().then(() => task.record());
      let count = 0;
      return task.eachUnit(units, async (unit) => {
        task.print(`${++count} ${printable(unit)}`);
        await task.node.api.ResetFailedUnit(unit);
        task.record({ unit });
      });
    },
  });
}

export const RESET_FAILED: FleetSubcommand = {
  name: "reset-failed",
  group: "Change units",
  operands: "[nodes] [units...]",
  summary: "Clear the failed state of units",
  options: [DRY_RUN],
  examples: ["", "db backup"],
  run: resetFailed,
};
