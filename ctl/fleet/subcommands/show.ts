import type { NodeClient } from "../../../shared/api/client/node_client.ts";
import { toPlain, type Variant } from "../../../shared/dbus/values.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { nearest } from "../../../shared/text/nearest.ts";
import { printableText } from "../../terminal/output.ts";
import { isMissing, missingUnitError } from "../../units/unit_state.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { formatProperty } from "../properties/format_property.ts";
import { eachNode } from "../rollout/each_node.ts";
import { unitNames } from "../units/unit_names.ts";

/** The properties that were asked for, or all. */
async function read(
  node: NodeClient,
  unit: string,
  wanted: string[],
): Promise<[string, Variant][]> {
  const all = await node.api.GetUnitProperties(unit, "");
  const [load, active] = ["LoadState", "ActiveState"].map((name) => `${all.get(name)?.value}`);
  // Asking for LoadState is how scripts find out whether a unit exists.
  if (isMissing({ load, active }) && !wanted.includes("LoadState")) throw missingUnitError(unit);
  if (wanted.length === 0) return [...all];
  return wanted.map((name) => {
    const value = all.get(name);
    if (value !== undefined) return [name, value];
    const guess = nearest(name, all.keys());
    throw new UserError(
      `${unit} has no property '${name}'${guess ? `: did you mean '${guess}'?` : ""}`,
    );
  });
}

function show(context: SubcommandContext): Promise<number> {
  const { options } = context;
  const units = unitNames(context);
  return eachNode(context, {
    work: (task) =>
      task.eachUnit(units, async (unit) => {
        const properties = await read(task.node, unit, options.list("property"));
        if (task.outcomes.length > 0) task.print("");
        for (const [name, value] of properties) {
          const label = options.has("value") ? "" : `${name}=`;
          for (const line of formatProperty(name, value)) task.print(printableText(label + line));
        }
        task.record({ unit, properties: toPlain(new Map(properties)) });
      }),
  });
}

export const SHOW: FleetSubcommand = {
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
