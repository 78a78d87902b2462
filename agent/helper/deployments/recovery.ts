// Ends the pending deployment: in the new state if that was confirmed, and else in the old. The
// helper does so itself, its guard if it is killed, and bluechi-recover.service after a power cut.

import { parentsOf } from "../../../shared/files/directory.ts";
import { DEFAULT_SETTLE_MS, type Failure } from "../../../shared/helper/protocol.ts";
import { exists } from "../../../shared/os/exists.ts";
import { attempt, bestEffort, messageOf } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import { readBootPlan, replanBoot } from "../units/boot_plan.ts";
import { unitsDefinedBy } from "../units/names.ts";
import { twice } from "../units/query.ts";
import { UnitRestoration } from "../units/restore.ts";
import { takeSnapshot } from "../units/snapshot.ts";
import { endRelease, NEXT_STATE, pruneBlobs } from "./application_state.ts";
import { removeLeftovers } from "./leftovers.ts";
import { awaitMounts, remountWritable } from "./mounts.ts";
import { type SavedNotes, undoNotesPath } from "./pending.ts";
import { PendingFiles } from "./put_back.ts";
import type { DeploymentRecord } from "./record.ts";
import { reloadSystem } from "./reload.ts";
import { publishRoll } from "./roll_list.ts";
import {
  Mark,
  nextId,
  PENDING,
  prune,
  readJson,
  readOrEmpty,
  readRecord,
  removeTree,
  STORE,
  syncStored,
  writeDurably,
} from "./store.ts";

const MAX_SETTLE_MS = 5000;
const MAX_DIFFERENCES = 100;

export interface Ending {
  /** Undefined if the deployment was confirmed, or had changed nothing. */
  readonly state?: Failure["state"];
  readonly differences: string[];
}

/** A record of version 1 lacks the token, but its script has it. */
function tokenOf({ token }: DeploymentRecord): string {
  return token ?? /\.bluechi-([\da-f]{8})-\d+'/.exec(readOrEmpty(`${PENDING}/recover`))?.[1] ?? "";
}

/** Without a snapshot, the record tells which units the deployment has started and restarted. */
async function notesFromRecord(record: DeploymentRecord): Promise<SavedNotes> {
  const { changes, restarted, started, reloaded = [] } = record;
  const created = changes.filter(({ before }) => before === undefined).map(({ path }) => path);
  const surplus = [...started, ...await unitsDefinedBy(created)];
  const now = await takeSnapshot();
  const stale = restarted.filter((unit) => !surplus.includes(unit) && unit in now.conditions);
  const conditions = Object.fromEntries([
    ...Object.entries(now.conditions).filter(([unit]) => !surplus.includes(unit)),
    ...stale.map((unit) => [unit, "running"]),
  ]);
  const snapshot = { ...now, conditions };
  return { snapshot, named: [...surplus, ...stale], reloaded, stale, settle: DEFAULT_SETTLE_MS };
}

/** A step that fails must not keep the later ones from their turn, so its failure is only noted. */
function orNote<T>(work: Promise<T>, problems: string[]): Promise<T | undefined> {
  return work.catch((error) => void problems.push(`systemd was not restored: ${messageOf(error)}`));
}

async function undo(
  record: DeploymentRecord,
  files: PendingFiles,
  isBoot: boolean,
): Promise<string[]> {
  const problems: string[] = [];
  const putBack = async (): Promise<void> => {
    await files.putBack();
    files.tidy(false);
    await orNote(twice(() => reloadSystem(record)), problems);
  };
  if (isBoot) {
    const planned = await orNote(readBootPlan(), problems);
    await putBack();
    const stale = [...record.restarted, ...record.reloaded ?? []];
    await orNote(replanBoot(planned, stale), problems);
    return [...files.differences(), ...problems];
  }
  const notes = readJson<SavedNotes>(undoNotesPath(tokenOf(record))) ??
    await orNote(notesFromRecord(record), problems);
  const units = notes && new UnitRestoration(notes, record.changes.map(({ path }) => path));
  if (units) await orNote(units.stopSurplus(), problems);
  await putBack();
  const ofUnits = units &&
    await orNote(units.restore(Math.min(notes.settle, MAX_SETTLE_MS)), problems);
  return [...files.differences(), ...ofUnits ?? [], ...problems];
}

function noteDifferences(differences: readonly string[]): void {
  const mark = `${PENDING}/${Mark.incomplete}`;
  bestEffort(() => {
    if (differences.length === 0) removeTree(mark);
    else Deno.writeTextFileSync(mark, differences.join("\n"));
  });
}

function archive(): void {
  const directory = `${STORE}/${nextId()}`;
  attempt("rename", PENDING, () => Deno.renameSync(PENDING, directory));
  syncStored(STORE);
  bestEffort(() => removeTree(`${directory}/${NEXT_STATE}`));
}

/**
 * The caller holds the lock. A deployment whose files cannot be put back stays pending, so that
 * the next deployment or boot tries again.
 * @param options.discards Ends it even then.
 * @returns Undefined if none is pending.
 */
export async function endPending(
  { isBoot = false, discards = false } = {},
): Promise<Ending | undefined> {
  if (!exists(PENDING)) return undefined;
  const [record, isConfirmed] = [readRecord(PENDING), exists(`${PENDING}/${Mark.confirmed}`)];
  const needsUndo = !isConfirmed &&
    [Mark.swapping, Mark.restored].some((mark) => exists(`${PENDING}/${mark}`));
  // A deployment that was confirmed can have unmounted one on purpose.
  if (record && (needsUndo || isBoot)) await awaitMounts(record);
  await using _ = await remountWritable([STORE, ...parentsOf(record?.changes ?? [])]);

  let [differences, isStuck] = [[] as string[], false];
  if (record === undefined) {
    if (needsUndo) {
      differences = [`${PENDING}/record.json is damaged, so its files stay as they are`];
    }
  } else {
    const wasStuck = readJson<string[]>(`${PENDING}/${Mark.stuck}`);
    const files = new PendingFiles(record, tokenOf(record), wasStuck);
    // A try that gets no further must not restart any unit.
    if (wasStuck && !discards) await files.putBack();
    if (!needsUndo) files.tidy(isConfirmed);
    else if (wasStuck && (discards || files.stuckPaths.length > 0)) {
      files.tidy(false);
      differences = files.differences();
    } else differences = await undo(record, files, isBoot);
    isStuck = needsUndo && files.stuckPaths.length > 0 && !discards;
    if (isStuck) {
      bestEffort(() => writeDurably(`${PENDING}/${Mark.stuck}`, JSON.stringify(files.stuckPaths)));
    }
    bestEffort(() => Deno.removeSync(undoNotesPath(tokenOf(record))));
  }
  const more = differences.length - MAX_DIFFERENCES;
  if (more > 0) differences.splice(MAX_DIFFERENCES, more, `and ${more} more`);
  noteDifferences(differences);
  const trouble = isStuck ? "stuck" : differences.length > 0 ? "partly-undone" : undefined;
  endRelease(isConfirmed, trouble);
  if (record) publishRoll(record, trouble ?? (isConfirmed ? "done" : "undone"));
  if (isStuck) return { state: "stuck", differences };
  archive();
  prune();
  bestEffort(pruneBlobs);
  if (!needsUndo) return { differences };
  return { state: differences.length > 0 ? "partly-undone" : "undone", differences };
}

/** `bluechi __node recover [boot]`. What it prints goes to the journal. */
export async function recover(isBoot: boolean): Promise<number> {
  const { state, differences = [] } = await endPending({ isBoot }) ?? {};
  await using _ = await remountWritable([STORE]);
  removeLeftovers();
  if (state !== undefined) console.log(`A deployment was cut short. Its result is: ${state}`);
  for (const line of differences) console.log(printable(line));
  return state === "stuck" ? 1 : 0;
}
