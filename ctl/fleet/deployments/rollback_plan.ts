// Decides what a rollback undoes on each node, from what all the nodes have told of themselves.

import { canBeUndone, type Roll, type SurveyEntry } from "../../../shared/helper/protocol.ts";
import { UserError } from "../../../shared/text/errors.ts";

/** Each node's entries, oldest first. */
export type Surveys = ReadonlyMap<string, readonly SurveyEntry[]>;

/** With neither field, the node has nothing to undo, and is left to say so as an error. */
export interface RollbackStep {
  readonly undo?: SurveyEntry;
  /** Why the node is left alone. */
  readonly reason?: string;
}

export interface RollbackPlan {
  readonly steps: ReadonlyMap<string, RollbackStep>;
  /** Why a person should look at the plan first. */
  readonly doubt?: string;
}

type RollEntry = SurveyEntry & { readonly roll: Roll };

const FAILURES = ["undone", "partly-undone", "refused", "pending"];

function stands({ result, kind }: SurveyEntry): boolean {
  return result === "done" && canBeUndone(kind);
}

/** The deployment that a plain rollback of this node undoes. */
export function topOf(entries: readonly SurveyEntry[]): SurveyEntry | undefined {
  return entries.findLast(stands);
}

function entryIn(entries: readonly SurveyEntry[], roll: Roll | undefined): SurveyEntry | undefined {
  return roll && entries.findLast((entry) => entry.roll?.id === roll.id);
}

function stepsFor(
  surveys: Surveys,
  step: (entries: readonly SurveyEntry[], node: string) => RollbackStep,
): Map<string, RollbackStep> {
  return new Map([...surveys].map(([node, entries]) => [node, step(entries, node)]));
}

/** Clocks differ, so they decide only between rolls that no node has seen in turn. */
function newestRoll(surveys: Surveys): RollEntry | undefined {
  const lists = [...surveys.values()];
  const isOvertaken = ({ roll }: SurveyEntry): boolean =>
    lists.some((entries) => (entryIn(entries, roll) ?? entries.at(-1)) !== entries.at(-1));
  const timeOf = ({ roll, time }: SurveyEntry): string => roll?.time ?? time;
  const newest = lists.flatMap((entries) => entries.slice(-1)).filter((it) => !isOvertaken(it))
    .sort((a, b) => timeOf(a) < timeOf(b) ? -1 : 1).at(-1);
  return newest?.roll && newest as RollEntry;
}

/** For a roll that has stopped part way: undoes it where it holds. */
function undoPartialRoll(
  surveys: Surveys,
  { roll, content }: RollEntry,
): Map<string, RollbackStep> {
  const hadContent = (entries: readonly SurveyEntry[]): boolean =>
    entries.some((it) => stands(it) && it.content === content && it.roll?.id !== roll.id);
  const isUnfinished = ({ roll }: SurveyEntry): boolean =>
    [...surveys.values()].some((entries) =>
      FAILURES.includes(entryIn(entries, roll)?.result ?? "") && !hadContent(entries)
    );
  return stepsFor(surveys, (entries, node) => {
    const [entry, top] = [entryIn(entries, roll), topOf(entries)];
    if (entry && stands(entry)) return { undo: entry };
    // An earlier try of the same roll has changed this node.
    const isOfEarlierTry = top && top.content === content && isUnfinished(top);
    if (isOfEarlierTry && roll.nodes.includes(node)) return { undo: top };
    const why = entry === undefined
      ? roll.nodes.includes(node) ? "never reached this node" : "was not meant for this node"
      : entry.result === "pending"
      ? "has not ended here"
      : FAILURES.includes(entry.result)
      ? "has failed here"
      : "has changed nothing here";
    return { reason: `the last roll, ${roll.id}, ${why}` };
  });
}

/** For a rollback that has stopped part way: goes on with it. Undefined if that is not safe. */
function finishRollback(
  surveys: Surveys,
  { roll, content }: RollEntry,
): Map<string, RollbackStep> | undefined {
  const steps = stepsFor(surveys, (entries, node) => {
    const isDue = roll.nodes.includes(node) && entryIn(entries, roll)?.result !== "done";
    if (isDue) return { undo: topOf(entries) };
    return { reason: "the last rollback has stopped part way, and has nothing left to do here" };
  });
  return [...steps.values()].every(({ undo, reason }) => reason || undo?.content === content)
    ? steps
    : undefined;
}

/**
 * For a roll that has brought some nodes back to what the others still had. Those others have the
 * same content, but from a roll that this one must not undo.
 */
function undoReturn(surveys: Surveys, { roll }: RollEntry): Map<string, RollbackStep> | undefined {
  const changed = [...surveys.values()].filter((it) => entryIn(it, roll)?.result === "done");
  const others = [...surveys.values()].filter((it) => entryIn(it, roll)?.result === "unchanged");
  const isReturn = others.some((entries) =>
    changed.some((it) => entryIn(it, topOf(entries)?.roll)?.result === "done")
  );
  if (!isReturn) return undefined;
  return stepsFor(
    surveys,
    (entries) =>
      changed.includes(entries)
        ? { undo: entryIn(entries, roll) }
        : { reason: `the last roll, ${roll.id}, has changed nothing here` },
  );
}

/** The steps if the newest roll has stopped part way, or was needed on only some nodes. */
function planForPartialRoll(surveys: Surveys): Map<string, RollbackStep> | undefined {
  const newest = newestRoll(surveys);
  if (newest === undefined) return undefined;
  const results = [...surveys].filter(([node]) => newest.roll.nodes.includes(node))
    .map(([, entries]) => entryIn(entries, newest.roll)?.result);
  if (results.some((result) => result === undefined || FAILURES.includes(result))) {
    return (newest.kind === "rollback" ? finishRollback : undoPartialRoll)(surveys, newest);
  }
  if (results.length === 0) return undefined;
  if (results.some((result) => result !== "unchanged")) return undoReturn(surveys, newest);
  // A roll that has changed nothing anywhere must not hide the one before it.
  const without = (entries: readonly SurveyEntry[]): SurveyEntry[] =>
    entries.filter(({ roll }) => roll?.id !== newest.roll.id);
  return planForPartialRoll(new Map([...surveys].map(([node, it]) => [node, without(it)])));
}

/** @param wanted A deployment's number, or a roll's id. @throws {UserError} If it stands nowhere. */
function planForNamed(surveys: Surveys, wanted: string): RollbackPlan {
  const steps = stepsFor(surveys, (entries) => {
    const undo = entries.find((it) => stands(it) && [`${it.id}`, it.roll?.id].includes(wanted));
    return undo ? { undo } : { reason: `${wanted} is not in effect here` };
  });
  const undone = [...steps.values()].flatMap(({ undo }) => undo ?? []);
  if (undone.length === 0) {
    throw new UserError(
      `Deployment '${wanted}' is in effect on none of these nodes: 'bluechi ctl history' lists them`,
    );
  }
  // Each node counts for itself.
  const differs = new Set(undone.map(({ content }) => content)).size > 1;
  return {
    steps,
    doubt: differs ? `deployment ${wanted} is not the same on these nodes` : undefined,
  };
}

/** @param to A version, or a release's id. @throws {UserError} If any node does not have it. */
export function planReturn(surveys: Surveys, app: string, to: string): RollbackPlan {
  const isIt = (entry: SurveyEntry): boolean =>
    entry.isKept === true && [entry.version, entry.content].includes(to);
  const lacking = [...surveys].filter(([, entries]) => !entries.some(isIt));
  if (lacking.length === 0) {
    return { steps: stepsFor(surveys, (entries) => ({ undo: topOf(entries) })) };
  }
  const kept = lacking[0][1].filter(({ isKept }) => isKept).map(({ version, content }) =>
    version || content
  );
  throw new UserError(
    `${app} ${to} is not kept on ${lacking.map(([node]) => node)}: deploy it again. ${
      lacking[0][0]
    } has ${kept.join(", ") || "no release"}`,
  );
}

/**
 * @param unread How many of the selected nodes have not answered.
 * @throws {UserError}
 */
export function planRollback(surveys: Surveys, unread: number, wanted?: string): RollbackPlan {
  if (wanted !== undefined) return planForNamed(surveys, wanted);
  const partial = planForPartialRoll(surveys);
  const steps = partial ?? stepsFor(surveys, (entries) => ({ undo: topOf(entries) }));
  const undone = [...steps.values()].flatMap(({ undo }) => undo ?? []);
  if (undone.some(({ kind }) => kind === "upgrade")) {
    return { steps, doubt: "it downgrades bluechi" };
  }
  if (partial !== undefined || undone.length === 0) return { steps };
  if ([...surveys.values()].some((entries) => entries.at(-1)?.kind === "undeploy")) {
    return { steps, doubt: "an undeploy cannot be rolled back, so it undoes something earlier" };
  }
  if (unread > 0) return { steps, doubt: "not every node has told what it runs" };
  const isSame = undone.length === steps.size &&
    undone.every(({ content }) => content !== undefined && content === undone[0].content);
  const { app } = undone[0];
  const targets = [...surveys.values()].map((entries) =>
    entries.filter((it) => stands(it) && it.app === app).at(-2)?.content
  );
  if (isSame && app !== undefined && new Set(targets).size > 1) {
    return {
      steps,
      doubt: `these nodes would return to different releases of ${app}, which --to avoids`,
    };
  }
  if (isSame || steps.size === 1) return { steps };
  return { steps, doubt: "these nodes may not have had the same last deployment" };
}
