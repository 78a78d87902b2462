import type { DependencyInfo } from "../../../shared/api/client/records.ts";
import { print, printJson } from "../../terminal/output.ts";
import { formatTable } from "../../terminal/table.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { nodeFilter } from "../rollout/selection.ts";
import { unitMatcher, unitNames } from "../units/unit_names.ts";

/** With nodes, shows the dependencies that have one of them at either end. */
async function listDependencies(context: SubcommandContext): Promise<number> {
  const units = unitNames(context);
  const isNamed = unitMatcher(units);
  const isChosen = await nodeFilter(context, context.operands[0]);
  const held = (await context.client.listDependencies()).filter(({ holder, node, unit }) =>
    (isChosen(holder) || isChosen(node)) && (units.length === 0 || isNamed(unit))
  );
  if (context.options.has("json")) printJson(held);
  else {
    print(formatTable<DependencyInfo>([
      { title: "HOLDER", cell: ({ holder }) => holder },
      { title: "STATE", cell: (row) => row.holderOnline ? "online" : "offline", state: true },
      { title: "NEEDS", cell: ({ unit }) => unit },
      { title: "ON NODE", cell: ({ node }) => node },
    ], held));
  }
  return 0;
}

export const LIST_DEPENDENCIES: FleetSubcommand = {
  name: "list-dependencies",
  group: "Nodes and jobs",
  operands: "[nodes] [units...]",
  summary: "List the current cross-node dependencies",
  examples: ["", "db postgresql"],
  run: listDependencies,
};
