import type { Entry } from "../../../shared/files/manifest.ts";
import { needsBytes, planChanges, type PlannedChange } from "../../../shared/files/plan.ts";
import { sizeOf } from "../../../shared/files/room.ts";
import { MAX_TEXT_BYTES, readText } from "../../../shared/files/text.ts";
import type { Deployment, FileChange, Requests } from "../../../shared/helper/protocol.ts";
import { expectMessage, type Operator } from "../requester.ts";
import { RELOAD_SYSTEMD, takeTurn, transact } from "./transaction.ts";

/** A dry run sends back the text of no more files than make up this many bytes. */
const MAX_TEXTS_BYTES = 16 * MAX_TEXT_BYTES;

/** What it takes to lay a tree over this node's root. */
export function planOverRoot(entries: readonly Entry[]): Promise<PlannedChange[]> {
  return planChanges("/", entries, { modeOf: (mode) => mode, followsLinks: true, hashesAll: true });
}

function textsOf(changes: readonly FileChange[]): Record<string, string> {
  const texts: Record<string, string> = {};
  let room = MAX_TEXTS_BYTES;
  for (const { path, before } of changes.filter(needsBytes)) {
    const text = before?.type === "file" && room > 0 ? readText(path) : undefined;
    if (text === undefined) continue;
    texts[path] = text;
    room -= text.length;
  }
  return texts;
}

export async function deploy(
  operator: Operator,
  settings: Requests["deploy"]["settings"],
): Promise<Deployment> {
  const { entries } = await expectMessage(operator, "offer");
  using _ = settings.dryRun ? undefined : await takeTurn(operator);
  const changes = await planOverRoot(entries);
  const deployment = await transact(operator, settings, {
    kind: "deploy",
    source: settings.source,
    changes,
    restart: settings.restart,
    reload: RELOAD_SYSTEMD,
    async openContents() {
      const files = changes.filter(needsBytes).map(({ index }) => index);
      await operator.send({ type: "want", files });
      return (change) => needsBytes(change) ? operator.bytes(sizeOf(change.after)) : undefined;
    },
  });
  if (!settings.dryRun) return deployment;
  const sources = Object.fromEntries(changes.map(({ path, index }) => [path, index]));
  return { ...deployment, texts: textsOf(changes), sources };
}
