// Rolls as a whole, put together from each node's part in them, and what they have left wrong.
import type { ApplicationInfo } from "../../../shared/api/client/applications.ts";
import type { NodeHealth } from "../../../shared/api/client/health.ts";
import { type HealthRecord, supersedes } from "../../../shared/api/health.ts";
import { type Finding, withOperands } from "./problem.ts";
import type { Thresholds } from "./thresholds.ts";

type Part = HealthRecord<"roll"> & {
  readonly node: string;
  /** No later roll has superseded it on that node. */
  readonly isLast: boolean;
};

const HELD = ["done", "unchanged"];
/** A node that has not noted the end of its part by then never will. */
const MAX_PENDING_SECONDS = 6 * 3600;
const INCOMPLETE = ["partly-undone", "stuck"];

export interface RollSummary extends Omit<HealthRecord<"roll">, "result" | "age" | "nextNode"> {
  readonly state: "under way" | "done" | "failed" | "stopped part way" | "superseded";
  /** The nodes that it has reached, those on which it has held, and those on which it has failed. */
  readonly reached: readonly string[];
  readonly held: readonly string[];
  readonly failed: readonly string[];
}

function partsOf(nodes: readonly NodeHealth[]): Part[] {
  return nodes.flatMap(({ node, report }) =>
    (report?.rolls ?? []).map((roll, at, all) => ({
      ...roll,
      node,
      isLast: !all.slice(at + 1).some((later) => supersedes(later, roll)),
    }))
  );
}

/** Whether a node has missed a roll. One whose list begins later may have had it all the same. */
function hasMissed(rolls: readonly HealthRecord<"roll">[], roll: Part): boolean {
  return rolls.some(({ time }) => time < roll.time) &&
    !rolls.some((it) => it.id === roll.id || (it.time > roll.time && supersedes(it, roll)));
}

/** The newest comes first. */
export function summarizeRolls(nodes: readonly NodeHealth[], limits: Thresholds): RollSummary[] {
  const lists = new Map(nodes.map(({ node, report }) => [node, report?.rolls ?? []]));
  const isPending = ({ result, age }: Part): boolean =>
    result === "pending" && age < MAX_PENDING_SECONDS;
  return [...Map.groupBy(partsOf(nodes), ({ id }) => id).values()].map((parts): RollSummary => {
    // A node that had nothing to change knows less about it.
    const { id, time, kind, app, version, by, nodes: size } = parts.find(({ by }) => by) ??
      parts[0];
    const held = parts.filter(({ result }) => HELD.includes(result));
    const failed = parts.filter((it) => !isPending(it) && !HELD.includes(it.result));
    // The other kinds leave no trace on a node that has nothing to change.
    const isShort = ["deploy", "repair"].includes(kind) &&
      parts.some((it) => hasMissed(lists.get(it.nextNode) ?? [], it));
    const stateOf = (): RollSummary["state"] => {
      if (parts.some(isPending)) return "under way";
      if (held.length === 0) return "failed";
      if (failed.length === 0 && !isShort) return "done";
      const standsAnywhere = held.some(({ isLast }) => isLast);
      if (!standsAnywhere || !(isShort || failed.some(({ isLast }) => isLast))) return "superseded";
      const isBetweenBatches = failed.length === 0 && parts.some(({ age }) => age < limits.waiting);
      return isBetweenBatches ? "under way" : "stopped part way";
    };
    const names = (of: Part[]): string[] => of.map(({ node }) => node);
    return {
      id,
      time,
      kind,
      app,
      version,
      by,
      nodes: Math.max(size, parts.length),
      state: stateOf(),
      reached: names(parts),
      held: names(held),
      failed: names(failed),
    };
  }).sort((a, b) => a.time < b.time ? 1 : -1);
}

/** As in `deploy of shop 1.2`. */
export function nameRoll(
  { kind, app, version }: Pick<RollSummary, "kind" | "app" | "version">,
): string {
  return app ? `${kind} of ${app} ${version}`.trimEnd() : kind;
}

/** @param waiting The releases that are held for nodes to catch up with. */
export function* rollFindings(
  nodes: readonly NodeHealth[],
  rolls: readonly RollSummary[],
  waiting: readonly ApplicationInfo[],
): Iterable<Finding> {
  for (const roll of rolls.filter(({ state }) => state === "stopped part way")) {
    const { id, app, time, held, failed, nodes: size } = roll;
    if (waiting.some((it) => it.app === app && it.time >= time)) continue;
    const text = `the ${
      nameRoll(roll)
    } (${id}) has stopped part way, and holds on ${held.length} of ${size} nodes`;
    const concerned = [...failed, ...held];
    const next = withOperands(["history"], concerned[0]);
    yield* concerned.map((node): Finding => ({ kind: "roll", node, subject: app, text, next }));
  }
  for (const { node, app, version, state, cause } of waiting) {
    if (state === "waiting") continue;
    const text = `${`${app} ${version}`.trimEnd()} has not caught up: ${cause ?? state}`;
    yield { kind: "catch-up", node, subject: app, text, next: withOperands(["apps"], node) };
  }
  for (const { node, report } of nodes) {
    const undo = (subject: string, text: string): Finding => ({
      kind: "undo",
      node,
      subject,
      text,
      next: withOperands(["history"], node),
    });
    // A later deployment that has failed too has mended nothing.
    const plain = report?.rolls.findLast((roll, at, all) =>
      roll.app === "" && INCOMPLETE.includes(roll.result) &&
      !all.slice(at + 1).some((it) => HELD.includes(it.result) && supersedes(it, roll))
    );
    if (plain) {
      yield undo("", `a failed ${plain.kind} is ${plain.result}`);
    }
    for (const { app, state } of report?.applications ?? []) {
      if (INCOMPLETE.includes(state)) yield undo(app, `a failed release of ${app} is ${state}`);
      if (state === "damaged") yield undo(app, `the node's record of ${app} is damaged`);
    }
  }
}
