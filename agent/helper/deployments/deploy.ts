import { type FileChange, needsBytes } from "../../../shared/files/change.ts";
import { isWithin } from "../../../shared/files/directory.ts";
import { bytesOf, isPublic } from "../../../shared/files/file_state.ts";
import type { ManifestEntry } from "../../../shared/files/manifest.ts";
import { planChanges, type PlannedChange } from "../../../shared/files/plan.ts";
import { modeWarnings, xattrWarnings } from "../../../shared/files/replacement.ts";
import { MAX_TEXT_BYTES, readText } from "../../../shared/files/text.ts";
import type { Deployment, Requests } from "../../../shared/helper/protocol.ts";
import { Requester } from "../requester.ts";
import { notingRoll } from "./history.ts";
import { digestOf } from "./record.ts";
import { transact } from "./transaction.ts";
import { takeTurn } from "./turn.ts";

/** A dry run sends back the text of no more files than make up this many bytes. */
const MAX_TEXTS_BYTES = 16 * MAX_TEXT_BYTES;

/** The changes that put a tree's files in place under this node's root. */
export function planOverRoot(entries: readonly ManifestEntry[]): PlannedChange[] {
  return planChanges("/", entries, { mode: "offered", hashesAll: true });
}

/** Whether every user could read the file both before and after the change. */
function canBeShown({ path, after }: PlannedChange): boolean {
  return (after.mode & 0o004) !== 0 && isPublic(path);
}

async function textsOf(changes: readonly FileChange[]): Promise<Record<string, string>> {
  const texts: Record<string, string> = {};
  let room = MAX_TEXTS_BYTES;
  for (const { path, before } of changes.filter(needsBytes)) {
    const text = before?.type === "file" && room > 0
      ? await readText(before.size, bytesOf(path, before.size))
      : undefined;
    if (text === undefined) continue;
    texts[path] = text;
    room -= text.length;
  }
  return texts;
}

/** For a dry run: the files whose diff may be shown, and what they hold now. */
export async function publicTexts(
  changes: readonly PlannedChange[],
): Promise<Pick<Deployment, "sources" | "texts">> {
  const closed = changes.filter(({ after }) => after.type === "directory" && !(after.mode & 0o001));
  const shown = changes.filter((it) =>
    canBeShown(it) && !closed.some(({ path }) => isWithin(it.path, path))
  );
  const sources = Object.fromEntries(shown.map(({ path, index }) => [path, index]));
  return { texts: await textsOf(shown), sources };
}

export async function deploy(
  requester: Requester,
  settings: Requests["deploy"]["settings"],
): Promise<Deployment> {
  const { source, restart, reload, roll } = settings;
  const files = await requester.expectFiles();
  const origin = { kind: "deploy", content: digestOf(files.entries) } as const;
  const apply = (changes: PlannedChange[]): Promise<Deployment> => {
    for (const text of changes.flatMap((it) => [...modeWarnings(it), ...xattrWarnings(it)])) {
      requester.warn(text);
    }
    return transact(requester, settings, { ...origin, source, changes, restart, reload, files });
  };
  if (!settings.dryRun) {
    using _ = await takeTurn(requester, settings);
    return await notingRoll({ ...origin, roll }, () => apply(planOverRoot(files.entries)));
  }
  const changes = planOverRoot(files.entries);
  return { ...await apply(changes), ...await publicTexts(changes) };
}
