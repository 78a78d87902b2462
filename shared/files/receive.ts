// The receiving side of `bluechi ctl cp`, on a node or where `ctl` runs.
import { dirname } from "node:path";
import { UserError } from "../text/errors.ts";
import { type FileChange, needsBytes, sizeOf } from "./change.ts";
import type { Copied, CopySettings } from "./copy.ts";
import { destinationOf } from "./destination.ts";
import { parentsOf, syncDirectories } from "./directory.ts";
import { makeDirectory, placeFile, removeAbandonedDrafts, SourceChangedError } from "./draft.ts";
import { statusOf } from "./file_state.ts";
import { resolveOwner } from "./owner.ts";
import { planChanges } from "./plan.ts";
import { type AttributeRules, modeWarnings, xattrWarnings } from "./replacement.ts";
import { checkRoom } from "./room.ts";
import type { FileSource } from "./source.ts";

const SET_GROUP_ID = 0o2000;

export interface ReceiveOptions extends CopySettings, Pick<AttributeRules, "distrustsSender"> {
  onWarning(text: string): void;
  /** Gives more warnings. */
  review?(changes: readonly FileChange[]): string[];
  /** Learns where drafts will be, before the first is written. */
  onDirectories?(paths: string[]): void;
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
  const wanted = changes.filter(needsBytes);
  const copied = {
    path,
    changed: changes.length,
    sentBytes: wanted.reduce((sum, { after }) => sum + sizeOf(after), 0),
  };
  await source.request?.(dryRun ? [] : wanted.map(({ index }) => index));
  if (dryRun) return copied;

  const directories = parentsOf(changes);
  options.onDirectories?.(directories);
  removeAbandonedDrafts(directories);
  for (const directory of missing.filter((it) => it !== path && !statusOf(it))) {
    const inherited = (statusOf(dirname(directory))?.mode ?? 0) & SET_GROUP_ID;
    makeDirectory(directory, { mode: 0o777 & ~Deno.umask() | inherited, ...owner });
  }
  const failures: string[] = [];
  for (const change of changes) {
    const bytes = needsBytes(change) ? source.read(change.index) : undefined;
    await placeFile(change.path, change.after, bytes).catch((error) => {
      if (!(error instanceof SourceChangedError) || source.entries.length === 1) throw error;
      failures.push(change.path);
    });
  }
  syncDirectories([...missing.map((it) => dirname(it)), ...directories]);
  if (failures.length === 0) return copied;
  throw new UserError(
    `Copied all but ${
      failures.join(", ")
    }: the source changed while it was read, so its hash is wrong. Copy it again`,
  );
}
