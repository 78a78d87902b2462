import { UserError } from "../../../shared/text/errors.ts";
import { nearest } from "../../../shared/text/nearest.ts";
import { printableText } from "../../terminal/output.ts";
import type { CommandContext, FleetCommand } from "../context.ts";
import { eachNode } from "../rollout/each_node.ts";
import { formatValue, toPlain } from "../units/property_values.ts";
import { unitNames } from "../units/unit_names.ts";
import { isMissing, missingUnitError } from "../units/unit_state.ts";

function show(context: CommandContext): Promise<number> {
  const units = unitNames(context);
  const wanted = context.options.list("property");
  return eachNode(context, {
    work: (task) =>
      task.eachUnit(units, async (unit) => {
        const all = await task.node.unitProperties(unit);
        const state = { load: String(all.LoadState), active: String(all.ActiveState) };
        // Asking for LoadState is how scripts find out whether a unit exists.
        if (isMissing(state) && !wanted.includes("LoadState")) throw missingUnitError(unit);
        const absent = wanted.find((name) => !Object.hasOwn(all, name));
        if (absent !== undefined) {
          const guess = nearest(absent, Object.keys(all));
          const advice = guess ? `: did you mean '${guess}'?` : "";
          throw new UserError(`${unit} has no property '${absent}'${advice}`);
        }
        const names = wanted.length > 0 ? wanted : Object.keys(all);
        if (unit !== units[0]) task.print("");
        for (const name of names) {
          const label = context.options.has("value") ? "" : `${name}=`;
          task.print(printableText(label + formatValue(all[name])));
        }
        const properties = Object.fromEntries(names.map((name) => [name, toPlain(all[name])]));
        task.record({ unit, properties });
      }),
  });
}

export const SHOW: FleetCommand = {
  name: "show",
  group: "Look at units",
  operands: "<nodes> <units...>",
  summary: "Print units' properties",
  options: [
    { name: "property", letter: "p", value: "names", help: "only these properties" },
    { name: "value", help: "print values without their names" },
  ],
  examples: ["web1 nginx -p MainPID,MemoryCurrent"],
  run: show,
};
