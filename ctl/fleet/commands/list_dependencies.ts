import type { DependencyInfo } from "../../../shared/api/client/records.ts";
import type { Session } from "../context.ts";
import { print, printJson } from "../../terminal/output.ts";
import { nodeFilter } from "../rollout/selection.ts";
import { formatTable } from "../../terminal/table.ts";
import { unitNames } from "../units/unit_names.ts";

/** With nodes, shows the dependencies that have one of them at either end. */
export async function listDependencies(session: Session): Promise<number> {
  const units = unitNames(session);
  const isChosen = await nodeFilter(session, session.operands[0]);
  const held = (await session.client.listDependencies()).filter(({ holder, node, unit }) =>
    (isChosen(holder) || isChosen(node)) && (units.length === 0 || units.includes(unit))
  );
  if (session.options.has("json")) printJson(held);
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
