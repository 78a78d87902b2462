import { readChunks } from "../../../shared/files/contents.ts";
import { isAsWanted, stateOf } from "../../../shared/files/file_state.ts";
import { sizeOf } from "../../../shared/files/room.ts";
import type { Deployment, Requests } from "../../../shared/helper/protocol.ts";
import { exists } from "../../../shared/os/exists.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { Requester } from "../requester.ts";
import { RELOAD_INSTALLATION } from "../upgrade.ts";
import { type DeploymentRecord, inEffect } from "./record.ts";
import { StepFailure } from "./step_failure.ts";
import { listStored } from "./store.ts";
import { RELOAD_SYSTEMD, takeTurn, transact, type Work } from "./transaction.ts";
import { unitsDefinedBy } from "./units.ts";

/** The changes that bring back what was there before, and the paths that have changed since. */
async function reverse(record: DeploymentRecord): Promise<[Work["changes"], changed: string[]]> {
  const [changes, changed] = [[] as Work["changes"][number][], [] as string[]];
  for (const [index, { path, before, after }] of record.changes.entries()) {
    const now = await stateOf(path);
    if (after?.type === "directory") {
      if (now?.type === "directory") changes.push({ path, before: now, index });
      continue;
    }
    if (now?.type === "directory") throw new UserError(`Cannot replace ${path}: it is a directory`);
    if (!isAsWanted(now, after)) changed.push(path);
    if (!isAsWanted(now, before)) changes.push({ path, before: now, after: before, index });
  }
  return [changes, changed];
}

/** Undoes the last deployment that still stands, as a transaction of its own. */
export async function rollback(
  requester: Requester,
  settings: Requests["rollback"]["settings"],
): Promise<Deployment> {
  using _ = settings.dryRun ? undefined : await takeTurn(requester);
  const last = inEffect(listStored()).at(-1);
  if (last === undefined) throw new UserError("there is no deployment to roll back");
  const { id, directory, record } = last;
  if (record === undefined) {
    throw new UserError(`${directory}/record.json is damaged, or from a later release of bluechi`);
  }
  if (!exists(`${directory}/files`)) {
    throw new UserError(
      `what deployment ${id} has replaced is no longer kept: deploy the earlier version again`,
    );
  }

  const [changes, changed] = await reverse(record);
  if (changed.length > 0 && !settings.force) {
    const files = changed.length === 1 ? `${changed[0]} has` : `${changed.length} files have`;
    const text = `${files} been changed since deployment ${id}: use --force to roll back anyway`;
    throw new StepFailure(text, changed.length === 1 ? [] : changed);
  }
  const removed = changes.filter(({ after }) => after === undefined).map(({ path }) => path);
  const deployment = await transact(requester, settings, {
    kind: "rollback",
    source: `deployment ${id}`,
    undoes: id,
    changes,
    restart: record.restarted.filter((unit) => !record.started.includes(unit)),
    stop: [...record.started, ...await unitsDefinedBy(removed)],
    isNeeded: true,
    reload: record.kind === "upgrade" ? RELOAD_INSTALLATION : RELOAD_SYSTEMD,
    files: {
      read: (index) =>
        readChunks(`${directory}/files/${index}`, sizeOf(record.changes[index].before)),
    },
  });
  return { ...deployment, overwritten: changed };
}
