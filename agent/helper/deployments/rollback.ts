import { type FileState, isAsWanted, sizeOf } from "../../../shared/files/change.ts";
import { isWithin, reusingDirectories } from "../../../shared/files/directory.ts";
import { bytesOf, stateOf } from "../../../shared/files/file_state.ts";
import { realPath } from "../../../shared/files/replace.ts";
import { attributesFor, modeWarnings, xattrWarnings } from "../../../shared/files/replacement.ts";
import type { Deployment, Requests } from "../../../shared/helper/protocol.ts";
import { exists } from "../../../shared/os/exists.ts";
import { bestEffort, UserError } from "../../../shared/text/errors.ts";
import { Requester } from "../requester.ts";
import { StepFailure } from "../step_failure.ts";
import type { SideEffects } from "../units/expectations.ts";
import { idsOf, show } from "../units/query.ts";
import { unmountedIn } from "./mounts.ts";
import { missingDirectories } from "./put_back.ts";
import { contentOf, type DeploymentRecord, inEffect, type Stored } from "./record.ts";
import { listStored, Mark, OWN_RELEASE, readJson, readRecord, removeTree } from "./store.ts";
import { transact, type Work } from "./transaction.ts";

/** A record of version 1 has no extended attributes, so the file keeps those that it has now. */
function withXattrs(state: FileState, now: FileState | undefined): FileState {
  if (state.xattrs !== undefined) return state;
  return { ...state, ...attributesFor(state, now, { mode: "offered", owner: state }) };
}

/** The changes that bring back what was there before, and the paths that have changed since. */
function reverse(record: DeploymentRecord): [Work["changes"], changed: string[]] {
  using _ = reusingDirectories();
  const [changes, changed] = [[] as Work["changes"][number][], [] as string[]];
  for (const [index, { path, before, after }] of record.changes.entries()) {
    const now = stateOf(path);
    if (after?.type === "directory") {
      if (now?.type === "directory") changes.push({ path, before: now, index });
      continue;
    }
    if (now?.type === "directory") throw new UserError(`Cannot replace ${path}: it is a directory`);
    if (!isAsWanted(now, after)) changed.push(path);
    if (!isAsWanted(now, before)) {
      changes.push({ path, before: now, after: before && withXattrs(before, now), index });
    }
  }
  const written = changes.filter(({ after }) => after).map(({ path }) => path);
  const directories = missingDirectories(record, written).map((it) => ({ ...it, index: -1 }));
  return [[...directories, ...changes], changed];
}

/** The deployment with this number, or else the last. @throws {UserError} Unless it is in effect. */
export function findStanding(wanted: number | undefined): Stored {
  const stored = inEffect(listStored()).findLast(({ id }) => id === (wanted ?? id));
  if (stored !== undefined) return stored;
  if (wanted === undefined) throw new UserError("there is no deployment to roll back");
  throw new UserError(`deployment ${wanted} is not in effect: 'bluechi ctl history' lists them`);
}

/** @throws {UserError} Unless it can be rolled back. */
function withCopies({ id, directory }: Stored): DeploymentRecord {
  const record = readRecord(directory);
  if (record === undefined) {
    throw new UserError(
      `${directory}/record.json is damaged, or from a later release of bluechi: deploy the earlier version again`,
    );
  }
  if (exists(`${directory}/files`)) return record;
  throw new UserError(
    `what deployment ${id} has replaced is no longer kept: deploy the earlier version again`,
  );
}

/** @throws {StepFailure} If the node is not as the deployment has left it. */
function requireUnchanged(id: number, record: DeploymentRecord, changed: string[]): void {
  const way = "use --force to roll back anyway";
  const [unmounted] = unmountedIn(record);
  if (unmounted) throw new UserError(`${unmounted} is no longer mounted: mount it, or ${way}`);
  if (changed.length === 0) return;
  const files = changed.length === 1 ? `${changed[0]} has` : `${changed.length} files have`;
  const text = `${files} been changed since deployment ${id}: ${way}`;
  throw new StepFailure(text, changed.length === 1 ? [] : changed);
}

/** Undoes a plain deployment, as a transaction of its own. The caller has its turn. */
export async function rollBackFiles(
  requester: Requester,
  settings: Requests["rollback"]["settings"],
): Promise<Deployment> {
  const stored = findStanding(settings.deployment);
  const [{ id, directory }, record] = [stored, withCopies(stored)];
  const [reversed, changed] = reverse(record);
  if (!settings.force) requireUnchanged(id, record, changed);
  const isChanged = new Set(changed);
  for (const text of reversed.filter(({ path }) => isChanged.has(path)).flatMap(modeWarnings)) {
    requester.warn(text);
  }
  for (const text of reversed.flatMap(xattrWarnings)) requester.warn(text);
  // A recovery runs this release, so its files can go only after the end.
  const changes = reversed.filter(({ path, after }) => after || !isWithin(path, OWN_RELEASE));

  const stop = record.started;
  const { started = [], stopped = [] } = readJson<SideEffects>(`${directory}/${Mark.confirmed}`) ??
    {};
  const running = idsOf((await show(started)).filter(({ isRunning }) => isRunning));
  const isKept = (unit: string): boolean => !stop.includes(unit);
  const copies = realPath(`${directory}/files`);
  const deployment = await transact(requester, settings, {
    kind: "rollback",
    source: `deployment ${id}`,
    undoes: id,
    content: contentOf(record),
    changes,
    stop,
    restart: record.restarted.filter(isKept),
    alsoRestart: [...running, ...stopped].filter(isKept),
    reload: record.reloaded?.filter(isKept),
    isNeeded: true,
    // The release that this brings back must be able to read that it has happened.
    recordVersion: record.kind === "upgrade" ? record.version : undefined,
    files: { read: (index) => bytesOf(`${copies}/${index}`, sizeOf(record.changes[index].before)) },
  });
  if (!settings.dryRun && reversed.some(({ path }) => path === OWN_RELEASE)) {
    bestEffort(() => removeTree(OWN_RELEASE));
  }
  return { ...deployment, overwritten: changed };
}
