// One change to a node, from its first draft to its confirmation or its undoing.

import { SUMMARY_DIRECTORY } from "../../../shared/applications/summary.ts";
import { type FileChange, sizeOf, wantedFor, withoutXattrs } from "../../../shared/files/change.ts";
import { isWithin } from "../../../shared/files/directory.ts";
import { realPath } from "../../../shared/files/replace.ts";
import { checkRoom } from "../../../shared/files/room.ts";
import type { FileSource } from "../../../shared/files/source.ts";
import {
  type Deployment,
  NO_CHANGE,
  type TransactionSettings,
} from "../../../shared/helper/protocol.ts";
import { volatileStateWarning } from "../../../shared/installation/state_directory.ts";
import { lastLines } from "../../../shared/systemd/journalctl.ts";
import { messageOf, UserError } from "../../../shared/text/errors.ts";
import { Requester } from "../requester.ts";
import { StepFailure } from "../step_failure.ts";
import { isAmong, isMissing, resolveUnits, unitsDefinedBy, unitsNamedBy } from "../units/names.ts";
import { idsOf } from "../units/query.ts";
import { UnitChange, type UnitWork } from "../units/unit_change.ts";
import { Activation } from "./activation.ts";
import {
  type ApplicationState,
  ownershipWarnings,
  publishApplications,
} from "./application_state.ts";
import { Pending } from "./pending.ts";
import { type DeploymentRecord, RECORD_VERSION } from "./record.ts";
import { type Ending, endPending } from "./recovery.ts";
import { publishRoll } from "./roll_list.ts";
import { nextId, OWN_RELEASE, PENDING, STORE } from "./store.ts";

/** For a deployment's record: for each of them, and for each change. */
const RECORD_BYTES = { fixed: 64 * 1024, each: 1024 };

export interface Work
  extends
    Pick<DeploymentRecord, "kind" | "source" | "undoes" | "alsoUndoes" | "content" | "edited">,
    Partial<Omit<UnitWork, "undefine">> {
  /** `index` is where in `files` a change's new content is. */
  readonly changes: readonly (FileChange & { readonly index: number })[];
  readonly files: Omit<FileSource, "entries">;
  /** More units to restart, which neither the record nor the result names. */
  readonly alsoRestart?: readonly string[];
  /** For a release, the application's state once it is confirmed. */
  readonly application?: ApplicationState;
  /** It is carried out even if no file changes. */
  readonly isNeeded?: boolean;
  readonly recordVersion?: DeploymentRecord["version"];
}

/** @throws {UserError} For what would fail, before anything is changed. */
function checkChanges(kind: Work["kind"], changes: readonly FileChange[]): void {
  const needed = [
    realPath(STORE),
    realPath(SUMMARY_DIRECTORY),
    ...kind === "deploy" ? [OWN_RELEASE] : [],
  ];
  const inside = changes.find(({ path }) => needed.some((it) => isWithin(path, it)));
  if (inside) {
    throw new UserError(`Cannot write ${inside.path}: bluechi keeps there what an undo needs`);
  }
  const keptBytes = changes.reduce(
    (sum, { before }) => sum + sizeOf(before) + RECORD_BYTES.each,
    0,
  );
  checkRoom([
    ...changes.map(({ path, after }) => ({ path, bytes: sizeOf(after) })),
    { path: realPath(PENDING), bytes: RECORD_BYTES.fixed + keptBytes },
  ]);
}

/** @throws {StepFailure} Once the change has been undone, as far as that is possible. */
async function carryOut(
  requester: Requester,
  settings: TransactionSettings,
  { changes, files, application }: Work,
  record: DeploymentRecord,
  unitWork: UnitWork,
): Promise<UnitChange> {
  const pending = await Pending.begin(record, application);
  const units = new UnitChange(
    unitWork,
    changes.map(({ path }) => path),
    (text) => requester.warn(text),
    (notes) => pending.saveUndoNotes({ ...notes, settle: settings.settle }),
  );
  let hasSwapped = false;
  try {
    publishRoll(record, "pending");
    await files.request?.(wantedFor(changes));
    await pending.stage((at) => files.read(changes[at].index));
    if (application) publishApplications(application.name);
    await units.prepare();
    pending.beginSwap();
    hasSwapped = true;
    const activation = new Activation(requester, settings);
    pending.confirm(await activation.run(record, pending, units));
  } catch (error) {
    const log = error instanceof StepFailure
      ? error.log
      : await lastLines(hasSwapped ? unitWork.restart : []);
    pending.noteCause(messageOf(error));
    requester.step("undoing");
    const ending = await endPending().catch((cause): Ending => (
      { state: "stuck", differences: [`${PENDING} could not be ended: ${messageOf(cause)}`] }
    ));
    throw new StepFailure(messageOf(error), log, ending);
  }
  // The change has been made in any case, and the next deployment tries this again.
  await endPending().catch((error) => requester.warn(messageOf(error)));
  return units;
}

/** Carries out the work, or leaves the node as it was. Unless it is a dry run, take a turn first. */
export async function transact(
  requester: Requester,
  settings: TransactionSettings,
  work: Work,
): Promise<Deployment> {
  const {
    kind,
    source,
    undoes,
    alsoUndoes,
    edited,
    application,
    content,
    recordVersion = RECORD_VERSION,
  } = work;
  const changes = work.changes.map(({ path, before, after }) => ({ path, before, after }));
  if (changes.length === 0 && !work.isNeeded) {
    if (!settings.dryRun) await new Activation(requester, settings).checkOnly();
    return NO_CHANGE;
  }
  checkChanges(kind, changes);
  for (const text of application ? [] : ownershipWarnings(changes)) requester.warn(text);
  const volatile = volatileStateWarning();
  if (volatile) requester.warn(volatile.join(". "));

  const [toRestart, toStop, toReload] = await Promise.all(
    [work.restart, work.stop, work.reload].map((names) => resolveUnits(names ?? [])),
  );
  const stop = idsOf(toStop.filter(({ isRunning }) => isRunning));
  const removed = changes.filter(({ after }) => after === undefined).map(({ path }) => path);
  const undefine = await unitsDefinedBy(removed);
  const isKept = (unit: string): boolean => !undefine.includes(unit);
  const [restarted, reloaded] = [toRestart, toReload].map((units) => idsOf(units).filter(isKept));
  const shown = changes.map(({ path, before, after }) => (
    { path, before: withoutXattrs(before), after: withoutXattrs(after) }
  ));
  if (settings.dryRun) {
    const inTree = unitsNamedBy(changes.map(({ path }) => path));
    for (const unit of idsOf([...toRestart, ...toReload].filter(isMissing))) {
      if (!isAmong(unit, inTree)) requester.warn(`neither the node nor the new files have ${unit}`);
    }
    const stopped = [...new Set([...stop, ...undefine])];
    return { changes: shown, restarted, stopped, reloaded, undoes };
  }

  const { by, roll } = settings;
  const record: DeploymentRecord = {
    ...{ version: recordVersion, id: nextId(), kind, time: new Date().toISOString(), by, source },
    ...{ roll, content, undoes, alsoUndoes, edited, changes, restarted, reloaded },
    app: application &&
      { name: application.name, version: application.releases.at(-1)?.version ?? "" },
    started: idsOf(toRestart.filter(({ isRunning }) => !isRunning)),
  };
  const unnamed = work.alsoRestart?.filter((unit) => isKept(unit) && !restarted.includes(unit)) ??
    [];
  const units = await carryOut(requester, settings, work, record, {
    stop,
    undefine,
    restart: [...restarted, ...unnamed],
    reload: reloaded,
  });
  return {
    id: record.id,
    changes: shown,
    restarted: units.restarted.filter((unit) => !unnamed.includes(unit)),
    stopped: units.stopped,
    reloaded: units.reloaded,
    undoes,
  };
}
