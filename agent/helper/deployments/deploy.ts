import type { FileChange } from "../../../shared/files/change.ts";
import { readChunks } from "../../../shared/files/contents.ts";
import type { ManifestEntry } from "../../../shared/files/manifest.ts";
import { needsBytes, planChanges, type PlannedChange } from "../../../shared/files/plan.ts";
import { MAX_TEXT_BYTES, readText } from "../../../shared/files/text.ts";
import type { Deployment, Requests } from "../../../shared/helper/protocol.ts";
import { expectFiles, type Requester } from "../requester.ts";
import { RELOAD_SYSTEMD, takeTurn, transact } from "./transaction.ts";

/** A dry run sends back the text of no more files than make up this many bytes. */
const MAX_TEXTS_BYTES = 16 * MAX_TEXT_BYTES;

/** The changes that put a tree's files in place under this node's root. */
export function planOverRoot(entries: readonly ManifestEntry[]): Promise<PlannedChange[]> {
  return planChanges("/", entries, { modeOf: (mode) => mode, followsLinks: true, hashesAll: true });
}

async function textsOf(changes: readonly FileChange[]): Promise<Record<string, string>> {
  const texts: Record<string, string> = {};
  let room = MAX_TEXTS_BYTES;
  for (const { path, before } of changes.filter(needsBytes)) {
    const text = before?.type === "file" && room > 0
      ? await readText(before.size, readChunks(path, before.size))
      : undefined;
    if (text === undefined) continue;
    texts[path] = text;
    room -= text.length;
  }
  return texts;
}

export async function deploy(
  requester: Requester,
  settings: Requests["deploy"]["settings"],
): Promise<Deployment> {
  const files = await expectFiles(requester);
  using _ = settings.dryRun ? undefined : await takeTurn(requester);
  const changes = await planOverRoot(files.entries);
  const deployment = await transact(requester, settings, {
    kind: "deploy",
    source: settings.source,
    changes,
    restart: settings.restart,
    reload: RELOAD_SYSTEMD,
    files,
  });
  if (!settings.dryRun) return deployment;
  const sources = Object.fromEntries(changes.map(({ path, index }) => [path, index]));
  return { ...deployment, texts: await textsOf(changes), sources };
}
