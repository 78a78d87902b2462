// Rolls as a whole, put together from each node's part in them, and what they have left wrong.
import type { ApplicationInfo } from "../../../shared/api/client/applications.ts";
import type { NodeHealth } from "../../../shared/api/client/health.ts";
import type { HealthRecord } from "../../../shared/api/health.ts";
import { type Finding, withOperands } from "./problem.ts";
import type { Thresholds } from "./thresholds.ts";

type Part = HealthRecord<"roll"> & {
  readonly node: string;
  /** The node has had no later roll of the same application, or of plain files. */
  readonly isLast: boolean;
};

const HELD = ["done", "unchanged"];
const INCOMPLETE = ["partly-undone", "stuck"];

export interface RollSummary extends Omit<HealthRecord<"roll">, "result" | "age"> {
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
      isLast: all.findLastIndex(({ app }) => app === roll.app) === at,
    }))
  );
}

/**
 * The newest comes first.
 * @param fleetSize A node that has not been asked, or has not answered, may have had any roll.
 */
export function summarizeRolls(
  nodes: readonly NodeHealth[],
  fleetSize: number,
  limits: Thresholds,
): RollSummary[] {
  const all = partsOf(nodes);
  const lastByApp = Map.groupBy(all.filter(({ isLast }) => isLast), ({ app }) => app);
  const unknown = fleetSize - nodes.filter(({ report }) => report !== null).length;
  return [...Map.groupBy(all, ({ id }) => id).values()].map((parts): RollSummary => {
    // A node that had nothing to change knows less about it.
    const { id, time, kind, app, version, by, nodes: size } = parts.find(({ by }) => by) ??
      parts[0];
    const held = parts.filter(({ result }) => HELD.includes(result));
    const failed = parts.filter(({ result }) => result !== "pending" && !HELD.includes(result));
    const current = lastByApp.get(app)?.filter((it) => it.time >= time).length ?? 0;
    // The other kinds leave no trace on a node that has nothing to change.
    const isShort = ["deploy", "repair"].includes(kind) &&
      Math.max(current, parts.length) + unknown < Math.min(size, fleetSize);
    const stateOf = (): RollSummary["state"] => {
      if (parts.some(({ result }) => result === "pending")) return "under way";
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
    const plain = report?.rolls.findLast(({ app, result }) =>
      app === "" && [...HELD, ...INCOMPLETE].includes(result)
    );
    if (plain && INCOMPLETE.includes(plain.result)) {
      yield undo("", `a failed ${plain.kind} is ${plain.result}`);
    }
    for (const { app, state } of report?.applications ?? []) {
      if (INCOMPLETE.includes(state)) yield undo(app, `a failed release of ${app} is ${state}`);
      if (state === "damaged") yield undo(app, `the node's record of ${app} is damaged`);
    }
  }
}
