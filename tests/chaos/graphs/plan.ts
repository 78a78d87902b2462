// All that follows from a seed: a graph, its files, a way to fail, and the command.
import { Dice } from "./dice.ts";
import { drawGraph, type Graph, isService, lasts, type Unit } from "./graph.ts";
import { drawTrees, type Trees } from "./tree.ts";
import { type Draft, FAULTS, HARMLESS, type Twist } from "./ways.ts";

export interface Plan extends Trees, Twist {
  graph: Graph;
  way: string;
  faulty: boolean;
  restart: Unit[];
  reload: Unit[];
  /** Whether instances are named by a glob, which leaves out those that are stopped. */
  glob: boolean;
  settleMs: number;
  /** Whether a success is followed by a rollback. */
  rollback: boolean;
}

/** Seeds take these in turn, so any run of this many seeds has them all. */
export const WAYS: readonly string[] = [
  ...Object.keys(FAULTS),
  ...Object.keys(HARMLESS),
  ...Array(5).fill("none"),
  ...Array(2).fill("check fails"),
];

/** @param attempt From 0 to 25. Each gives another graph with the same way to fail. */
export function drawPlan(seed: number, attempt = 0): Plan {
  const dice = new Dice(Math.imul(seed, 0x9e3779b1) + attempt);
  const graph = drawGraph(`g${seed}${String.fromCharCode(97 + attempt)}`, dice);
  const way = WAYS[seed % WAYS.length];

  const nameable = graph.units.filter((unit) => !unit.stopWhenUnneeded);
  const restart = new Set(dice.some(nameable, 25));
  if (restart.size === 0 && dice.chance(90)) restart.add(dice.pick(nameable));
  const reloadable = nameable.filter((unit) =>
    isService(unit) && lasts(unit) && unit.start === "running"
  );
  const reload = new Set(dice.some(reloadable, 12));
  for (const unit of graph.units) {
    // A socket whose address changes stops listening at daemon-reload, so it or its service is named.
    const { trigger } = unit;
    if (trigger?.kind !== "socket") continue;
    trigger.moves = (restart.has(unit) || restart.has(trigger)) && dice.chance(60);
  }

  const draft: Draft = { dice, graph, daemon: graph.units[0], restart, reload };
  const twist = (FAULTS[way] ?? HARMLESS[way])(draft);
  const trees = drawTrees(graph, dice);
  twist.editTrees?.(trees);
  const instances = graph.units.filter(({ name }) => name.includes("@"));
  return {
    settleMs: 300,
    ...twist,
    ...trees,
    graph,
    way,
    faulty: way in FAULTS,
    restart: [...restart],
    reload: [...reload].filter((unit) => !restart.has(unit)),
    glob: instances.some((unit) => restart.has(unit)) && dice.chance(50),
    rollback: dice.chance(50),
  };
}

/** The options of `deploy`. */
export function optionsOf({ restart, reload, glob, settleMs, options = [] }: Plan): string[] {
  const names = restart.map(({ name }) => glob ? name.replace(/@.*/, "@*") : name);
  return [
    ...names.length > 0 ? [`--restart=${[...new Set(names)]}`] : [],
    ...reload.length > 0 ? [`--reload=${reload.map(({ name }) => name)}`] : [],
    `--settle=${settleMs}ms`,
    ...options,
  ];
}
