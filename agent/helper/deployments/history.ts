// What a node tells of its deployments.

import { isOfDirectory } from "../../../shared/files/change.ts";
import type { Deployment, HistoryEntry, SurveyEntry } from "../../../shared/helper/protocol.ts";
import { exists } from "../../../shared/os/exists.ts";
import { bestEffort } from "../../../shared/text/errors.ts";
import { contentOf, inEffect, type Stored } from "./record.ts";
import {
  listStored,
  Mark,
  nextId,
  PENDING,
  readJson,
  readOrEmpty,
  readStored,
  STORE,
} from "./store.ts";

/** A roll that has left no record here, because it was refused or had nothing to change. */
interface RollNote extends Pick<SurveyEntry, "kind" | "roll" | "content"> {
  readonly version: 1;
  readonly result: "unchanged" | "refused";
  /** The number that the next record gets. */
  readonly before: number;
}

const LAST_ROLL = `${STORE}/last-roll.json`;
/** Only so many of the last rolls come with their nodes, of which there can be thousands. */
const ROLLS_WITH_NODES = 2;

/** Runs a deployment, and notes its roll if it leaves no record. The caller has its turn. */
export async function notingRoll<Result extends Deployment>(
  note: Pick<RollNote, "kind" | "roll" | "content">,
  work: () => Promise<Result>,
): Promise<Result> {
  const before = nextId();
  let result: RollNote["result"] = "refused";
  try {
    const deployment = await work();
    result = "unchanged";
    return deployment;
  } finally {
    if (note.roll !== undefined && nextId() === before && !exists(PENDING)) {
      const text = JSON.stringify({ version: 1, ...note, result, before } satisfies RollNote);
      bestEffort(() => Deno.writeTextFileSync(LAST_ROLL, text));
    }
  }
}

function resultOf(stored: Stored, stands: boolean): HistoryEntry["result"] {
  if (stored.record === undefined) return "unreadable";
  if (stored.directory === PENDING) return "pending";
  if (!stored.isConfirmed) return stored.isIncomplete ? "partly-undone" : "undone";
  return stands || stored.record.kind === "rollback" ? "done" : "rolled-back";
}

function withResults(): (Stored & Pick<HistoryEntry, "result">)[] {
  const all = listStored();
  const stands = new Set(inEffect(all));
  if (exists(PENDING)) all.push(readStored(PENDING, nextId()));
  return all.map((stored) => ({ ...stored, result: resultOf(stored, stands.has(stored)) }));
}

export function history(): HistoryEntry[] {
  return withResults().map(({ id, directory, record, result }) => {
    const { time = "", kind = "", by = "", source = "", changes = [], restarted = [] } = record ??
      {};
    const cause = readOrEmpty(`${directory}/${Mark.cause}`) ||
      "it was cut short before it was confirmed";
    const differences = readOrEmpty(`${directory}/${Mark.incomplete}`).split("\n");
    return {
      ...{ id, time, kind, by, source, result },
      cause: result.endsWith("undone") ? cause : undefined,
      paths: changes.filter((change) => !isOfDirectory(change)).map(({ path }) => path),
      restarted: [...restarted],
      roll: record?.roll?.id,
      differences: differences.filter((line) => line !== ""),
    };
  });
}

/** What a client needs to plan a rollback, oldest first. */
export function survey(): SurveyEntry[] {
  const entries: SurveyEntry[] = withResults().map(({ id, record, result, isConfirmed }) => {
    const { time = "", kind = "deploy", source = "", roll } = record ?? {};
    // A damaged record that was confirmed still hides the deployments before it.
    const stands = result === "unreadable" && isConfirmed;
    const content = record && contentOf(record);
    return { id, time, kind, source, roll, content, result: stands ? "done" : result };
  });
  const note = readJson<RollNote>(LAST_ROLL);
  if (note?.version === 1 && note.roll) {
    const { kind, roll, content, result, before } = note;
    const at = entries.findLastIndex(({ id }) => id < before) + 1;
    entries.splice(at, 0, { id: 0, time: roll.time, source: "", kind, roll, content, result });
  }
  return entries.map((entry, at) =>
    at >= entries.length - ROLLS_WITH_NODES || entry.roll === undefined
      ? entry
      : { ...entry, roll: { ...entry.roll, nodes: [] } }
  );
}
