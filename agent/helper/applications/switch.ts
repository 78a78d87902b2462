// Takes a node to another release of an application, or to none, in one transaction.

import { redact, type Release } from "../../../shared/applications/release.ts";
import { type FileState, needsBytes } from "../../../shared/files/change.ts";
import { reusingDirectories } from "../../../shared/files/directory.ts";
import { bytesOf, statusOf } from "../../../shared/files/file_state.ts";
import type { PlannedChange } from "../../../shared/files/plan.ts";
import type { Deployment, TransactionSettings } from "../../../shared/helper/protocol.ts";
import {
  type ApplicationState,
  saveState,
  type StoredRelease,
} from "../deployments/application_state.ts";
import { publicTexts } from "../deployments/deploy.ts";
import { nextId, STORE } from "../deployments/store.ts";
import { transact, type Work } from "../deployments/transaction.ts";
import { Requester } from "../requester.ts";
import { StepFailure } from "../step_failure.ts";
import { illness } from "../units/health.ts";
import { tryJobs } from "../units/jobs.ts";
import { idsOf, show } from "../units/query.ts";
import { makesUsersOrDirectories, makeUsersAndDirectories, resolveOwners } from "./accounts.ts";
import { Blobs } from "./blobs.ts";
import { requireManaged } from "./managed_units.ts";
import { planRelease, type ReleasePlan } from "./plan.ts";

export interface Switch
  extends Pick<Work, "kind" | "undoes" | "alsoUndoes" | "restart" | "reload"> {
  readonly state: ApplicationState;
  /** The releases that the node keeps afterwards. The last one takes effect. */
  readonly releases: readonly StoredRelease[];
  readonly blobs: Blobs;
  /** What the history says of it. */
  readonly source: string;
  /** It stops at a file that has been changed by hand. */
  readonly keepsEdits?: boolean;
}

/** How the release's own units are not as they should be. */
export async function unitDrift({ units }: Release): Promise<Map<string, string>> {
  const found = await show(units);
  return new Map(found.flatMap((unit, at) => {
    const how = illness(unit, unit, { id: unit.id, mustRun: true, restarts: Infinity });
    return how === undefined ? [] : [[units[at], how]];
  }));
}

function both(first: string | undefined, second: string | undefined): string | undefined {
  return first && second ? `(${first}\n) && (${second}\n)` : first ?? second;
}

/** The copies that the changes need. What a release replaces for the first time is kept too. */
async function prepareBlobs(
  { state, blobs }: Switch,
  { changes, originals }: ReleasePlan,
): Promise<void> {
  using _ = reusingDirectories();
  for (const [path, original] of Object.entries(originals)) {
    if (original.type !== "file" || path in state.originals || blobs.has(original)) continue;
    await blobs.add(original, bytesOf(path, original.size));
  }
  for (const change of changes.filter(needsBytes)) {
    if (change.after?.type === "file") blobs.require(change.after, change.path);
  }
  blobs.sync();
}

/** For a file that uses a secret, the diff is between the two texts with placeholders. */
async function previewOf(
  changes: ReleasePlan["changes"],
  old: StoredRelease | undefined,
  { rules, entries }: StoredRelease,
): Promise<Pick<Deployment, "sources" | "texts">> {
  const indexes = new Map(entries.map(({ path }, index) => [path, index]));
  const offered = changes.filter(({ entry = "/" }) => indexes.has(entry))
    .map((change) => ({ ...change, index: indexes.get(change.entry as string) }) as PlannedChange);
  const { sources = {}, texts = {} } = await publicTexts(offered);
  for (const { path, before, index } of offered) {
    const masked = old?.rules[entries[index].path]?.masked;
    if (!rules[entries[index].path]?.masked || (before && !masked)) continue;
    [sources[path], texts[path]] = [index, masked ?? ""];
  }
  return { sources, texts };
}

/** The jobs that a switch asks for if any file changes. */
async function jobsOf(
  { state, releases, restart = [], reload = [] }: Switch,
): Promise<Record<"stop" | "restart" | "reload", string[]>> {
  const { units: oldUnits = [], reload: oldReaders = [] } = state.releases.at(-1) ?? {};
  const { units = [], reload: readers = [] } = releases.at(-1) ?? {};
  // A unit that read the files which now go has to forget them.
  const formerReaders = await show(oldReaders.filter((unit) => !readers.includes(unit)));
  return {
    stop: oldUnits.filter((unit) => !units.includes(unit)),
    restart: [...units, ...restart],
    reload: [...readers, ...idsOf(formerReaders.filter(({ isRunning }) => isRunning)), ...reload],
  };
}

/** Plans the files. The release's users come first, but only once nothing else refuses it. */
async function planWithUsers(
  { state, releases, blobs, keepsEdits }: Switch,
  dryRun = false,
): Promise<ReleasePlan> {
  const release = releases.at(-1);
  if (release === undefined) {
    return requireUnedited(planRelease(state, undefined, new Map()), keepsEdits);
  }
  const makesUsers = release.entries.some(makesUsersOrDirectories);
  const plan = requireUnedited(
    planRelease(state, release, await resolveOwners(release, makesUsers)),
    keepsEdits,
  );
  if (!makesUsers || dryRun) return plan;
  await makeUsersAndDirectories(release.entries, blobs);
  return planRelease(state, release, await resolveOwners(release, false));
}

function requireUnedited(plan: ReleasePlan, keepsEdits = false): ReleasePlan {
  if (!keepsEdits || plan.edited.length === 0) return plan;
  throw new StepFailure(
    "files have been changed by hand: use --force to roll back anyway",
    plan.edited,
  );
}

/** With the same files, only a unit that is new to the list or is not well needs a start. */
async function idleUnits(
  release: Release | undefined,
  old: Release | undefined,
): Promise<string[]> {
  if (release === undefined) return [];
  const ill = await unitDrift(release);
  return release.units.filter((unit) => ill.has(unit) || !old?.units.includes(unit));
}

/** The options of the command add to the manifest's. */
function withChecks(
  settings: TransactionSettings,
  release: Release | undefined,
): TransactionSettings {
  return {
    ...settings,
    validate: both(release?.validate, settings.validate),
    check: both(release?.check, settings.check),
    checkWithin: settings.checkWithin ?? release?.checkWithin,
  };
}

function withoutSecrets(error: unknown, releases: readonly Release[]): unknown {
  if (!(error instanceof StepFailure)) return error;
  const hide = (text: string): string => redact(text, releases.flatMap(({ secrets }) => secrets));
  return new StepFailure(hide(error.message), error.log.map(hide), error.ending);
}

/** The caller has its turn, unless it is a dry run. @throws {StepFailure | UserError} */
export async function switchRelease(
  requester: Requester,
  settings: TransactionSettings,
  step: Switch,
): Promise<Deployment> {
  const { kind, state, releases, blobs, source, undoes, alsoUndoes } = step;
  const [old, release, { dryRun }] = [state.releases.at(-1), releases.at(-1), settings];
  const jobs = await jobsOf(step);
  await requireManaged(jobs, release?.entries.map(({ path }) => `/${path}`) ?? []);

  const plan = await planWithUsers(step, dryRun);
  const { changes, edited, ...placed } = plan;
  for (const path of edited) {
    const copy = dryRun || !statusOf(path) ? "" : `. A copy stays in ${STORE}/${nextId()}/files`;
    requester.warn(`${path} has been changed by hand${copy}`);
  }
  if (!dryRun) await prepareBlobs(step, plan);

  const restart = changes.length > 0 ? jobs.restart : await idleUnits(release, old);
  const given = settings.roll?.time ?? state.given;
  const next: ApplicationState = { version: 1, name: state.name, releases, ...placed, given };
  const deployment = await transact(requester, withChecks(settings, release), {
    ...{ kind, source, undoes, alsoUndoes, edited, restart, stop: jobs.stop },
    reload: changes.length > 0 ? jobs.reload : [],
    content: (kind === "rollback" ? old : release)?.id,
    application: next,
    changes: changes.map((change, index) => ({ ...change, index })),
    files: { read: (index) => blobs.read(changes[index].after as FileState & { type: "file" }) },
    isNeeded: release !== old || restart.length > 0,
  }).catch((error) => {
    throw withoutSecrets(error, [...state.releases, ...releases]);
  });
  if (dryRun) return { ...deployment, ...release && await previewOf(changes, old, release) };
  if (deployment.id === undefined) saveState(next);
  await tryJobs(["reset-failed"], jobs.stop);
  return deployment;
}
