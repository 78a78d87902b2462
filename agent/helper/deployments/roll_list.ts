// The short list of this node's last rolls, which viewers may see. The records themselves are root's.
import { supersedes } from "../../../shared/api/health.ts";
import { type RollList, type RollRow, ROLLS_FILE } from "../../../shared/applications/summary.ts";
import { replaceFile } from "../../../shared/files/replace.ts";
import type { Roll } from "../../../shared/helper/protocol.ts";
import { bestEffort } from "../../../shared/text/errors.ts";
import { excerpt } from "../../../shared/text/excerpt.ts";
import { readJson } from "./store.ts";

const KEPT_ROLLS = 8;

interface Described {
  readonly kind: string;
  /** A client of 0.2.0 sends none. Its deployments are told apart by their time. */
  readonly roll?: Roll;
  readonly time?: string;
  readonly by?: string;
  readonly app?: { readonly name: string; readonly version?: string };
}

/** The caller has its turn. A full disk must not fail a deployment, or its undoing, for this. */
export function publishRoll(
  { kind, roll, time = "", by = "", app }: Described,
  result: RollRow["result"],
): void {
  const row: RollRow = {
    id: excerpt(roll?.id ?? time),
    time: excerpt(roll?.time ?? time),
    kind,
    app: app?.name ?? "",
    version: excerpt(app?.version ?? ""),
    by: excerpt(by),
    nodes: roll?.nodes.length ?? 1,
    names: roll?.nodes,
    result,
    changed: Date.now(),
  };
  const { version, rolls } = readJson<RollList>(ROLLS_FILE) ?? {};
  const earlier = version === 1 && Array.isArray(rolls) ? rolls as RollRow[] : [];
  const all = [...earlier.filter((it) => it && it.id !== row.id), row];
  // The last one of each application tells whether this node has been left behind.
  const kept = all.flatMap((it, at) => {
    if (!all.slice(at + 1).some((later) => supersedes(later, it))) return [it];
    return at >= all.length - KEPT_ROLLS ? [{ ...it, names: undefined }] : [];
  });
  bestEffort(() =>
    replaceFile(ROLLS_FILE, JSON.stringify({ version: 1, rolls: kept } satisfies RollList), 0o644)
  );
}
