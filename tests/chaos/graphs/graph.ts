// A small graph of units, in an old and a new version.
import type { Dice } from "./dice.ts";

export type Version = "old" | "new";

const SERVICES = ["simple", "exec", "oneshot", "remain"] as const;
export const KINDS = [...SERVICES, "socket", "timer", "path", "mount", "target", "slice"] as const;
export type Kind = typeof KINDS[number];

export const RELATIONS = [
  "Requires",
  "Wants",
  "BindsTo",
  "Requisite",
  "PartOf",
  "Upholds",
  "Conflicts",
  "OnFailure",
  "OnSuccess",
  "PropagatesStopTo",
  "StopPropagatedFrom",
  "PropagatesReloadTo",
  "After",
] as const;
export type Relation = typeof RELATIONS[number];

/** The files that make up a service. Other units have only the first. */
export const PARTS = ["unit", "dropin", "program", "config"] as const;
export type Part = typeof PARTS[number];

export interface Unit {
  name: string;
  /** The name without instance and suffix. Instances of a template share it, and their files. */
  stem: string;
  kind: Kind;
  /** What the set-up asks for. Relations may overrule it. An absent unit comes with the tree. */
  start: "running" | "stopped" | "failed" | "absent";
  /** The parts that differ in the new version. */
  changes: Set<Part>;
  stopWhenUnneeded?: boolean;
  slice?: Unit;
  /** The socket, timer or path that starts this service. */
  trigger?: Unit;
  /** A timer or path that starts its service during a deployment. */
  fires?: boolean;
  /** Whether a socket's new version has another address. */
  moves?: boolean;
  /** More lines for the end of the unit file. */
  settings?: Partial<Record<Version, string>>;
  /** Shell lines that the new program runs first. `$2` is "start" or "reload". */
  prelude?: string;
}

export interface Edge {
  from: Unit;
  relation: Relation;
  to: Unit;
  /** Adds After= or Before=, whichever agrees with the order of `Graph.units`. */
  ordered: boolean;
  /** The one version that has this edge, unless both do. */
  only?: Version;
  /** Written as a link in `.wants/` or `.requires/`. */
  link?: boolean;
}

export interface Graph {
  /** Part of every name and path, so that no two graphs share one. */
  id: string;
  /** In the order in which they start, which rules out ordering cycles. */
  units: Unit[];
  edges: Edge[];
}

export function isService({ kind }: Unit): boolean {
  return SERVICES.some((service) => service === kind);
}

/** Whether it stays active once started. */
export function lasts({ kind }: Unit): boolean {
  return kind !== "oneshot";
}

export function addUnit(graph: Graph, kind: Kind, more: Partial<Unit> = {}): Unit {
  const stem = more.stem ?? `${graph.id}_${String.fromCharCode(97 + graph.units.length)}`;
  const suffix = SERVICES.some((service) => service === kind) ? "service" : kind;
  const name = `${kind === "mount" ? "run-" : ""}${stem}.${suffix}`;
  const unit: Unit = { name, stem, kind, start: "running", changes: new Set(), ...more };
  graph.units.push(unit);
  return unit;
}

/** The first unit is always a daemon that exists in both versions. */
export function drawGraph(id: string, dice: Dice): Graph {
  const graph: Graph = { id, units: [], edges: [] };
  addUnit(graph, dice.pick(["simple", "exec"]), drawState(dice, true));
  for (let left = 1 + dice.below(4); left > 0; left--) drawUnits(graph, dice);
  for (const unit of graph.units.slice(1)) {
    const alone = !unit.trigger && !unit.name.includes("@");
    if (alone && (isService(unit) || unit.kind === "target") && dice.chance(15)) {
      unit.start = "absent";
    }
    if (alone && lasts(unit) && dice.chance(8)) unit.stopWhenUnneeded = true;
  }
  for (let left = 1 + dice.below(graph.units.length + 1); left > 0; left--) drawEdge(graph, dice);
  return graph;
}

function drawState(dice: Dice, canFail: boolean): Pick<Unit, "start" | "changes"> {
  const start = dice.chance(70) ? "running" : canFail && dice.chance(50) ? "failed" : "stopped";
  return { start, changes: new Set(dice.some(PARTS, 50)) };
}

/** Adds one unit, or those that belong together. */
function drawUnits(graph: Graph, dice: Dice): void {
  const add = (kind: Kind, more?: Partial<Unit>): Unit =>
    addUnit(graph, kind, { ...drawState(dice, SERVICES.some((it) => it === kind)), ...more });
  const kind = dice.pick([...KINDS, "socket", "target", "template"] as const);
  if (kind === "template") {
    const first = add("exec");
    first.name = `${first.stem}@1.service`;
    add("exec", { stem: first.stem, name: `${first.stem}@2.service`, changes: first.changes });
    return;
  }
  const unit = add(kind);
  if (kind === "slice") add("simple", { slice: unit });
  if (kind === "socket") {
    const service = add("exec", { stem: unit.stem, trigger: unit });
    if (dice.chance(50)) {
      graph.edges.push({ from: service, relation: "Requires", to: unit, ordered: true });
    }
  }
  if (kind === "timer" || kind === "path") {
    unit.fires = dice.chance(50);
    const shared = { stem: unit.stem, trigger: unit };
    if (unit.fires) add("oneshot", { ...shared, start: "stopped" });
    else add(dice.pick(SERVICES), shared);
  }
}

function drawEdge(graph: Graph, dice: Dice): void {
  // A service that may start at any moment must take no other unit with it.
  const units = graph.units.filter((unit) => !unit.trigger?.fires);
  const from = dice.pick(units);
  const to = dice.pick(units.filter((unit) => unit !== from));
  const relation = dice.pick([...RELATIONS, "Requires", "Wants", "BindsTo", "PartOf"] as const);
  const edge: Edge = {
    from,
    relation,
    to,
    // A target orders itself after its members unless it is told otherwise.
    ordered: relation === "After" || from.kind === "target" || dice.chance(60),
    only: dice.chance(20) ? dice.pick(["old", "new"] as const) : undefined,
  };
  if (from.start === "absent" || to.start === "absent") edge.only = "new";
  // A deployment removes no file, so it cannot remove a link.
  edge.link = ["Wants", "Requires"].includes(relation) && edge.only !== "old" && dice.chance(40);
  if (canHoldStill(graph, edge)) graph.edges.push(edge);
}

/** Rules out the edges that are known to make systemd start and stop units in a loop. */
function canHoldStill({ edges, units }: Graph, { from, relation, to }: Edge): boolean {
  const has = (other: Relation): boolean => edges.some((edge) => edge.relation === other);
  switch (relation) {
    case "Upholds":
      return lasts(to) && to.start !== "failed" && !has("Conflicts");
    case "Conflicts":
      return !has("Upholds");
    case "BindsTo":
      return lasts(to);
    case "OnSuccess":
    case "OnFailure":
      return lasts(from) && from.kind !== "slice" && units.indexOf(from) < units.indexOf(to);
    default:
      return true;
  }
}
