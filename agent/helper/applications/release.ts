// The request that gives a node a release of an application.

import { describeRelease, type Release } from "../../../shared/applications/release.ts";
import type { ManifestEntry } from "../../../shared/files/manifest.ts";
import type { FileSource } from "../../../shared/files/source.ts";
import { type Deployment, NO_CHANGE, type Requests } from "../../../shared/helper/protocol.ts";
import { attempt } from "../../../shared/text/errors.ts";
import { blobsOf, readState, type StoredRelease } from "../deployments/application_state.ts";
import { notingRoll } from "../deployments/history.ts";
import { digestOf } from "../deployments/record.ts";
import { nextId, removeTree } from "../deployments/store.ts";
import { takeTurn } from "../deployments/turn.ts";
import { Requester } from "../requester.ts";
import { StepFailure } from "../step_failure.ts";
import { makesUsersOrDirectories } from "./accounts.ts";
import { Blobs } from "./blobs.ts";
import { enablingLinks, isUnitFile } from "./enabling.ts";
import { isOvertaken, passRoll, stateFor } from "./roll_order.ts";
import { switchRelease } from "./switch.ts";

/** The one in effect, and five to go back to. */
const KEPT_RELEASES = 6;

function isSame(
  stored: StoredRelease | undefined,
  release: Release,
  entries: readonly ManifestEntry[],
): boolean {
  if (stored === undefined) return false;
  const parts = ({ id, validate, check }: Release): unknown[] => [id, validate, check];
  return digestOf([parts(stored), stored.entries]) === digestOf([parts(release), entries]);
}

async function applyRelease(
  requester: Requester,
  settings: Requests["release"]["settings"],
  files: FileSource,
): Promise<Deployment> {
  const { release, dryRun, isCatchingUp, by, restart, reload } = settings;
  const { name } = release;
  if (isCatchingUp && isOvertaken(readState(name), settings)) return NO_CHANGE;
  const state = stateFor(name, settings, requester);
  const old = state.releases.at(-1);
  const hasIt = isSame(old, release, files.entries);
  if (hasIt && isCatchingUp) return passRoll(state, settings);

  const scratch = attempt(
    "create",
    "/run",
    () => Deno.makeTempDirSync({ dir: "/run", prefix: "bluechi-release-" }),
  );
  using _ = { [Symbol.dispose]: () => removeTree(scratch) };
  const blobs = new Blobs(dryRun ? `${scratch}/blobs` : blobsOf(name));
  await blobs.fetch(files, old?.entries ?? [], dryRun ? isUnitFile : undefined);
  const { entries } = files;
  const stored = hasIt ? old as StoredRelease : {
    ...{ ...release, entries, by, time: new Date().toISOString(), deployment: nextId() },
    links: await enablingLinks(release.units, entries, blobs, `${scratch}/root`),
    isFirst: old === undefined,
  };
  const deployment = await switchRelease(requester, settings, {
    kind: hasIt ? "repair" : "deploy",
    source: describeRelease(release),
    state,
    blobs,
    restart,
    reload,
    releases: hasIt ? state.releases : [...state.releases, stored].slice(-KEPT_RELEASES),
  }).catch((error) => {
    const isNew = (entry: ManifestEntry): boolean =>
      !old?.entries.some((it) => it.path === entry.path && digestOf([it]) === digestOf([entry]));
    if (
      !dryRun && error instanceof StepFailure && entries.filter(makesUsersOrDirectories).some(isNew)
    ) {
      requester.warn("the users and directories that its sysusers.d and tmpfiles.d have made stay");
    }
    throw error;
  });
  return { ...deployment, isNewRelease: !hasIt };
}

export async function release(
  requester: Requester,
  settings: Requests["release"]["settings"],
): Promise<Deployment> {
  const files = await requester.expectFiles();
  if (settings.dryRun) return applyRelease(requester, settings, files);
  using _ = await takeTurn(requester, settings);
  const note = {
    kind: "deploy",
    roll: settings.roll,
    content: settings.release.id,
    app: settings.release.name,
  };
  return await notingRoll(note, () => applyRelease(requester, settings, files));
}
