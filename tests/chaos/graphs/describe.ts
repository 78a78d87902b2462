import { isService } from "./graph.ts";
import type { Snapshot } from "./observer.ts";
import type { Plan } from "./plan.ts";

/** The graph as it was before the deployment, for a person who reads a finding. */
export function describeGraph({ graph, old, deployed }: Plan, before: Snapshot): string[] {
  const units = graph.units.map((unit) => {
    const changes = [...unit.changes].filter((part) => part === "unit" || isService(unit));
    const facts = [
      unit.kind,
      unit.start === "absent" ? "new" : before.units.get(unit.name)!.properties.ActiveState,
      unit.stopWhenUnneeded && "StopWhenUnneeded",
      unit.slice && `in ${unit.slice.name}`,
      unit.fires && "fires",
      unit.moves && "new address",
      changes.length > 0 && `new ${changes.join("+")}`,
      unit.settings?.new && `then ${JSON.stringify(unit.settings.new)}`,
      unit.prelude && `then runs ${JSON.stringify(unit.prelude)}`,
    ];
    return `${unit.name}: ${facts.filter(Boolean).join(", ")}`;
  });
  const edges = graph.edges.map(({ from, relation, to, ordered, only, link }) => {
    const order = graph.units.indexOf(from) > graph.units.indexOf(to) ? "After" : "Before";
    const keys = new Set([relation === "After" ? order : relation, ...ordered ? [order] : []]);
    const notes = `${link ? ", by a link" : ""}${only ? `, ${only} version only` : ""}`;
    return `${from.name} ${[...keys].join("+")} ${to.name}${notes}`;
  });
  const attributes = [...old].flatMap(([path, { extras = [] }]) =>
    extras.length > 0 ? [`${path}: ${extras.join("; ")}`] : []
  );
  const data = [...deployed.keys()].flatMap((path) => path.split("/data/").slice(1));
  return [...units, ...edges, ...attributes, ...data.length > 0 ? [`data: ${data}`] : []];
}
