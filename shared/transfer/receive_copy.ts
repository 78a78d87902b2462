// The receiving side of `bluechi ctl cp`, on a node or where `ctl` runs.
import { dirname } from "node:path";
import { type FileChange, needsBytes, sizeOf, wantedFor } from "../files/change.ts";
import { parentsOf, reusingDirectories, syncDirectories } from "../files/directory.ts";
import {
  makeDirectory,
  placeFile,
  removeAbandonedDrafts,
  SourceChangedError,
} from "../files/draft.ts";
import { statusOf } from "../files/file_state.ts";
import { resolveOwner } from "../files/owner.ts";
import { planChanges, type PlannedChange } from "../files/plan.ts";
import { type AttributeRules, modeWarnings, xattrWarnings } from "../files/replacement.ts";
import { checkRoom } from "../files/room.ts";
import type { FileSource } from "../files/source.ts";
import { UserError } from "../text/errors.ts";
import type { Copied, CopySettings } from "./copy.ts";
import { destinationOf } from "./destination.ts";

const SET_GROUP_ID = 0o2000;

export interface ReceiveOptions extends CopySettings, Pick<AttributeRules, "distrustsSender"> {
  onWarning(text: string): void;
  /** Gives more warnings. */
  review?(changes: readonly FileChange[]): string[];
  /** Learns where drafts will be, before the first is written. */
  onDirectories?(paths: string[]): void;
}

/** @returns Those whose bytes had another hash than was offered. */
async function placeAll(
  source: FileSource,
  changes: readonly PlannedChange[],
): Promise<PlannedChange[]> {
  using _ = reusingDirectories();
  const failures: PlannedChange[] = [];
  for (const change of changes) {
    const bytes = needsBytes(change) ? source.read(change.index) : undefined;
    await placeFile(change.path, change.after, bytes).catch((error) => {
      if (!(error instanceof SourceChangedError)) throw error;
      failures.push(change);
    });
  }
  return failures;
}

/**
 * Takes the files that are not here yet. Each appears whole.
 * @throws {UserError} For files that changed while they were read, only after it has the others.
 */
export async function receiveCopy(source: FileSource, options: ReceiveOptions): Promise<Copied> {
  const { mode = "kept", distrustsSender, dryRun } = options;
  const owner = await resolveOwner(options.owner);
  const { path, missing } = destinationOf(options, source.entries[0].type === "file");
  const changes = planChanges(path, source.entries, { mode, owner, distrustsSender });
  checkRoom(changes.map(({ path, after }) => ({ path, bytes: sizeOf(after) })));
  for (const change of changes) {
    // A mode that the operator has given is no surprise.
    const modes = mode === "kept" ? modeWarnings(change) : [];
    for (const text of [...modes, ...xattrWarnings(change)]) options.onWarning(text);
  }
  for (const text of options.review?.(changes) ?? []) options.onWarning(text);
  const copied = {
    path,
    changed: changes.length,
    sentBytes: changes.filter(needsBytes).reduce((sum, { after }) => sum + sizeOf(after), 0),
  };
  const mayAskAgain = await source.request?.(dryRun ? [] : wantedFor(changes));
  if (dryRun) return copied;

  const directories = parentsOf(changes);
  options.onDirectories?.(directories);
  removeAbandonedDrafts(directories);
  for (const directory of missing.filter((it) => it !== path && !statusOf(it))) {
    const inherited = (statusOf(dirname(directory))?.mode ?? 0) & SET_GROUP_ID;
    makeDirectory(directory, { mode: 0o777 & ~Deno.umask() | inherited, ...owner });
  }
  let failures = await placeAll(source, changes);
  if (mayAskAgain) {
    // A file that is replaced may have changed after its blocks were described.
    const again = failures.filter(needsBytes);
    await source.request?.(wantedFor(again));
    failures = [...failures.filter((it) => !needsBytes(it)), ...await placeAll(source, again)];
  }
  syncDirectories([...missing.map((it) => dirname(it)), ...directories]);
  if (failures.length === 0) return copied;
  if (source.entries.length === 1) throw new SourceChangedError(path);
  throw new UserError(
    `Copied all but ${
      failures.map(({ path }) => path).join(", ")
    }: the source changed while it was read, so its hash is wrong. Copy it again`,
  );
}
