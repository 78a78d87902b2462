// What a node tells of its deployments.

import type { HelperInvocation } from "../../../shared/helper/invocation.ts";
import {
  canBeUndone,
  type Deployment,
  type HistoryEntry,
  type Requests,
  type SurveyEntry,
} from "../../../shared/helper/protocol.ts";
import { exists } from "../../../shared/os/exists.ts";
import { bestEffort } from "../../../shared/text/errors.ts";
import { Requester } from "../requester.ts";
import { listStates } from "./application_state.ts";
import { inEffect, pathsOf, type Stored } from "./record.ts";
import { publishRoll } from "./roll_list.ts";
import {
  listStored,
  Mark,
  nextId,
  PENDING,
  readJson,
  readOrEmpty,
  readRecord,
  readStored,
  STORE,
} from "./store.ts";

/** A roll that has left no record here, because it was refused or had nothing to change. */
interface RollNote extends Pick<SurveyEntry, "kind" | "roll" | "content" | "app"> {
  readonly result: "unchanged" | "refused";
  /** The number that the next record gets. */
  readonly before: number;
}

const LAST_ROLL = `${STORE}/last-roll.json`;
/** Only so many of the last rolls come with their nodes, of which there can be thousands. */
const ROLLS_WITH_NODES = 2;

/** The last one of each application, and of the plain deployments. */
function readNotes(): RollNote[] {
  const { version, notes } = readJson<{ version: number; notes: RollNote[] }>(LAST_ROLL) ?? {};
  return version === 1 && Array.isArray(notes) ? notes.filter((note) => note?.roll) : [];
}

/** Runs a deployment, and notes its roll if it leaves no record. The caller has its turn. */
export async function notingRoll<Result extends Deployment>(
  note: Pick<RollNote, "kind" | "roll" | "content" | "app">,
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
      const notes = [...readNotes().filter(({ app }) => app !== note.app), {
        ...note,
        result,
        before,
      }];
      const text = JSON.stringify({ version: 1, notes });
      bestEffort(() => Deno.writeTextFileSync(LAST_ROLL, text));
      publishRoll({ ...note, app: { name: note.app ?? "" } }, result);
    }
  }
}

function resultOf(stored: Stored, stands: boolean): HistoryEntry["result"] {
  if (stored.record === undefined) return "unreadable";
  if (stored.directory === PENDING) return "pending";
  if (!stored.isConfirmed) return stored.isIncomplete ? "partly-undone" : "undone";
  return stands || !canBeUndone(stored.record.kind) ? "done" : "rolled-back";
}

function withResults(): (Stored & Pick<HistoryEntry, "result">)[] {
  const all = listStored();
  const stands = new Set(inEffect(all));
  if (exists(PENDING)) all.push(readStored(PENDING, nextId()));
  return all.map((stored) => ({ ...stored, result: resultOf(stored, stands.has(stored)) }));
}

function entryOf(
  { id, directory, record, result }: Stored & Pick<HistoryEntry, "result">,
): HistoryEntry {
  const { time = "", kind = "", by = "", source = "", fileCount = 0, restarted = [] } = record ??
    {};
  const cause = readOrEmpty(`${directory}/${Mark.cause}`) ||
    "it was cut short before it was confirmed";
  const differences = readOrEmpty(`${directory}/${Mark.incomplete}`).split("\n");
  return {
    ...{ id, time, kind, by, source, result, fileCount, paths: [] },
    cause: result.endsWith("undone") ? cause : undefined,
    restarted: [...restarted],
    app: record?.app?.name,
    roll: record?.roll?.id,
    differences: differences.filter((line) => line !== ""),
  };
}

export async function history(
  requester: Requester,
  settings: Requests["history"]["settings"],
  { version }: HelperInvocation,
): Promise<HistoryEntry[]> {
  const entries: HistoryEntry[] = [];
  for (const stored of withResults()) {
    const record = settings?.omitsPaths ? undefined : readRecord(stored.directory);
    const entry = { ...entryOf(stored), paths: record ? pathsOf(record) : [] };
    // The paths of all records together could be too long for one message.
    if (version === "1") entries.push(entry);
    else await requester.send({ type: "item", item: entry });
  }
  return entries;
}

/** What a client needs to plan a rollback, oldest first. */
export function survey(): SurveyEntry[] {
  const kept = listStates().flatMap(({ releases }) => releases.map((it) => it.deployment));
  const entries: SurveyEntry[] = withResults().map(({ id, record, result, isConfirmed }) => {
    const { time = "", kind = "deploy", source = "", roll, app, content } = record ?? {};
    // A damaged record that was confirmed still hides the deployments before it.
    const stands = result === "unreadable" && isConfirmed;
    return {
      id,
      time,
      kind,
      source,
      roll,
      content,
      app: app?.name,
      version: app?.version,
      isKept: kept.includes(id),
      result: stands ? "done" : result,
    };
  });
  for (const { before, ...note } of readNotes()) {
    const next = entries.findIndex(({ id }) => id >= before);
    const at = next < 0 ? entries.length : next;
    entries.splice(at, 0, { ...note, id: 0, time: note.roll?.time ?? "", source: "" });
  }
  const last = [...Map.groupBy(entries, ({ app }) => app).values()].flatMap((it) =>
    it.slice(-ROLLS_WITH_NODES)
  );
  return entries.map((entry) =>
    last.includes(entry) || entry.roll === undefined
      ? entry
      : { ...entry, roll: { ...entry.roll, nodes: [] } }
  );
}
