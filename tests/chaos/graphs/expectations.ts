// What systemd's documentation lets one expect of a plan, given the state that it starts from.
import { type Edge, lasts, type Unit } from "./graph.ts";
import type { Snapshot } from "./observer.ts";
import type { Plan } from "./plan.ts";

/** Whether the state can change with no deployment, or shows that it was looping. */
export function isUnstable({ graph }: Plan, { busy, units }: Snapshot): boolean {
  const runs = ({ name }: Unit): boolean => units.get(name)!.running;
  const isRetried = ({ from, relation, to, only }: Edge): boolean =>
    relation === "Upholds" && only !== "new" && runs(from) && !runs(to);
  const hasLooped = ({ name, settings }: Unit): boolean =>
    !settings?.old && /limit-hit/.test(units.get(name)!.properties.Result ?? "");
  return busy.length > 0 || graph.edges.some(isRetried) || graph.units.some(hasLooped);
}

/** The units that `--restart` names. A glob matches the instances that run or have failed. */
export function namedUnits({ graph, restart, glob }: Plan, before: Snapshot): Unit[] {
  return graph.units.filter((unit) => {
    if (!glob || !unit.name.includes("@")) return restart.includes(unit);
    return restart.some(({ stem }) => stem === unit.stem) &&
      before.units.get(unit.name)!.properties.ActiveState !== "inactive";
  });
}

/**
 * Whether nothing gives the deployment a reason to fail or to leave a unit stopped. When in doubt
 * the answer is no, and either outcome is then accepted if it is reported truly.
 */
export function isPlainlyGood(plan: Plan, before: Snapshot): boolean {
  const { graph, restart, reload } = plan;
  const runs = ({ name }: Unit): boolean => before.units.get(name)!.running;
  const named = namedUnits(plan, before);
  const globMatches = restart.every(({ stem }) => named.some((unit) => unit.stem === stem));
  if (plan.faulty || !globMatches || !reload.every(runs)) return false;

  const changed = graph.edges.filter(({ only }) => only).map(({ from }) => from);
  const reached = reach(plan, [...named, ...reload, ...changed]);
  const isDoubtfulUnit = (unit: Unit): boolean =>
    // systemd refuses to start a socket whose service is running.
    unit.stopWhenUnneeded || (unit.kind === "socket" && !runs(unit));
  const isDoubtfulEdge = ({ from, relation, to, ordered, only }: Edge): boolean => {
    if (from.trigger !== to && [from.kind, to.kind].includes("socket")) return true;
    if (relation === "Requisite") return !(ordered && runs(to) && lasts(to));
    if (relation === "BindsTo") return only !== undefined;
    return ["Conflicts", "PropagatesStopTo", "StopPropagatedFrom"].includes(relation);
  };
  return ![...reached].some(isDoubtfulUnit) &&
    !graph.edges.some((edge) => reached.has(edge.from) && isDoubtfulEdge(edge));
}

/** These units, and all that any chain of relations connects to them, in either direction. */
function reach({ graph }: Plan, units: Unit[]): Set<Unit> {
  const pairs = [
    ...graph.edges.map(({ from, to }) => [from, to]),
    ...graph.units.map((unit) => [unit, unit.trigger ?? unit.slice ?? unit]),
  ];
  const reached = new Set(units);
  // A set's iterator also visits what is added on the way.
  for (const unit of reached) {
    for (const pair of pairs) if (pair.includes(unit)) pair.forEach((it) => reached.add(it));
  }
  return reached;
}

/** Whether a busy machine delayed the planted crash until after `--settle`. */
export function crashCameLate({ crasher, settleMs }: Plan, after: Snapshot): boolean {
  if (!crasher) return false;
  const { properties } = after.units.get(crasher.name)!;
  const lifeUs = Number(properties.ExecMainExitTimestampMonotonic) -
    Number(properties.ExecMainStartTimestampMonotonic);
  return lifeUs > settleMs * 1000;
}
