// The requests that take an application away, or back to an earlier release.

import { describeRelease } from "../../../shared/applications/release.ts";
import type { Deployment, Requests } from "../../../shared/helper/protocol.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { type ApplicationState, blobsOf, isDamaged } from "../deployments/application_state.ts";
import { inEffect } from "../deployments/record.ts";
import { findStanding, rollBackFiles } from "../deployments/rollback.ts";
import { listStored } from "../deployments/store.ts";
import { takeTurn } from "../deployments/turn.ts";
import { Requester } from "../requester.ts";
import { Blobs } from "./blobs.ts";
import { passRoll, stateFor } from "./roll_order.ts";
import { switchRelease } from "./switch.ts";

export async function undeploy(
  requester: Requester,
  settings: Requests["undeploy"]["settings"],
): Promise<Deployment> {
  using _ = settings.dryRun ? undefined : await takeTurn(requester, settings);
  if (isDamaged(settings.app)) {
    throw new UserError(
      `the node's record of ${settings.app} is damaged, so its files are unknown: deploy it again, which records them, and then undeploy it`,
    );
  }
  const state = stateFor(settings.app, settings, requester);
  const old = state.releases.at(-1);
  const standing = inEffect(listStored()).filter(({ record }) => record?.app?.name === state.name);
  return await switchRelease(requester, settings, {
    kind: "undeploy",
    source: old ? describeRelease(old) : state.name,
    state,
    releases: [],
    blobs: new Blobs(blobsOf(state.name)),
    alsoUndoes: standing.map(({ id }) => id),
  });
}

/** How many of the kept releases stay. @throws {UserError} */
function countAfterRollback(
  { name, releases }: ApplicationState,
  { to, deployment }: Requests["rollback"]["settings"],
): number {
  const top = releases.at(-1);
  if (top === undefined) throw new UserError(`${name} is not deployed here`);
  if (to !== undefined) {
    const count = releases.findLastIndex(({ version, id }) => to === version || to === id) + 1;
    if (count > 0) return count;
    throw new UserError(
      `the node keeps no release ${to} of ${name}, but ${
        releases.map((it) => it.version || it.id).join(", ")
      }`,
    );
  }
  if ((deployment ?? top.deployment) !== top.deployment) {
    throw new UserError(
      `deployment ${deployment} is not the last of ${name}: use --app ${name} --to VERSION`,
    );
  }
  if (releases.length > 1 || top.isFirst) return releases.length - 1;
  throw new UserError(
    `the release before ${describeRelease(top)} is no longer kept: deploy it again`,
  );
}

/** Undoes a plain deployment, or takes an application back. */
export async function rollback(
  requester: Requester,
  settings: Requests["rollback"]["settings"],
): Promise<Deployment> {
  using _ = settings.dryRun ? undefined : await takeTurn(requester, settings);
  const name = settings.app ?? findStanding(settings.deployment).record?.app?.name;
  if (name === undefined) return await rollBackFiles(requester, settings);
  const state = stateFor(name, settings, requester);
  const count = countAfterRollback(state, settings);
  const [releases, undone] = [
    state.releases.slice(0, count),
    state.releases.slice(count).map((it) => it.deployment),
  ];
  const target = releases.at(-1);
  const now = target ? describeRelease(target) : `no release of ${name}`;
  if (undone.length === 0) return { ...passRoll(state, settings), release: now };
  const deployment = await switchRelease(requester, settings, {
    ...{ kind: "rollback", source: `to ${now}`, state, releases, blobs: new Blobs(blobsOf(name)) },
    ...{ undoes: undone.pop(), alsoUndoes: undone, keepsEdits: !settings.force },
  });
  return { ...deployment, release: now };
}
