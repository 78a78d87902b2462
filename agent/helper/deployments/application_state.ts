// What a node knows of each application. A release's new state waits in the pending deployment, and
// takes effect with its confirmation. docs/reference/applications.md describes the format.

import { APPLICATION_NAME, type Release } from "../../../shared/applications/release.ts";
import {
  type Summary,
  SUMMARY_FILE,
  type SummaryRow,
} from "../../../shared/applications/summary.ts";
import type { FileChange, FileState } from "../../../shared/files/change.ts";
import type { ManifestEntry } from "../../../shared/files/manifest.ts";
import { replaceFile } from "../../../shared/files/replace.ts";
import { exists } from "../../../shared/os/exists.ts";
import { bestEffort } from "../../../shared/text/errors.ts";
import { PENDING, readJson, removeTree, STORE } from "./store.ts";

const APPLICATIONS = `${STORE}/applications`;
export const NEXT_STATE = "application.json";

export interface StoredRelease extends Release {
  readonly entries: readonly ManifestEntry[];
  /** The links that enable its units. */
  readonly links: readonly ManifestEntry[];
  /** The number of the deployment that brought it. */
  readonly deployment: number;
  readonly time: string;
  readonly by: string;
  /** The node had no release before it. */
  readonly isFirst: boolean;
}

export interface ApplicationState {
  readonly version: 1;
  readonly name: string;
  /** The last one is in effect. The others are kept for a rollback. */
  readonly releases: readonly StoredRelease[];
  /** How that release has left each of its paths. */
  readonly files: Readonly<Record<string, FileState>>;
  /** What was at some of those paths before the application came. */
  readonly originals: Readonly<Record<string, FileState>>;
  /** The directories that it has made. */
  readonly directories: readonly string[];
  /** The time of the last roll that has held here. An earlier one is refused. */
  readonly given: string;
  /** What the last undo has left, unless a release has held since. */
  readonly trouble?: "partly-undone" | "stuck";
}

/** The content of each file of its kept releases and of its originals, named by its hash. */
export function blobsOf(name: string): string {
  return `${APPLICATIONS}/${name}/blobs`;
}

function statePath(name: string): string {
  return `${APPLICATIONS}/${name}/state.json`;
}

function isState(state: ApplicationState | undefined): state is ApplicationState {
  return state?.version === 1 && APPLICATION_NAME.test(state.name) &&
    Array.isArray(state.directories) &&
    [state.files, state.originals].every((it) => it instanceof Object) &&
    Array.isArray(state.releases) && state.releases.every((it) => Array.isArray(it?.entries));
}

export function isDamaged(name: string): boolean {
  return exists(statePath(name)) && !isState(readJson(statePath(name)));
}

/** An empty state if there is none, or if it is damaged. */
export function readState(name: string): ApplicationState {
  const state = readJson<ApplicationState>(statePath(name));
  if (isState(state)) return state;
  return { version: 1, name, releases: [], files: {}, originals: {}, directories: [], given: "" };
}

export function listStates(): ApplicationState[] {
  if (!exists(`${APPLICATIONS}/.`)) return [];
  return [...Deno.readDirSync(APPLICATIONS)].map(({ name }) => name).sort().map(readState);
}

/** Each path that belongs to an application, with its name. */
export function pathOwners(): Map<string, string> {
  return new Map(
    listStates().flatMap(({ name, files }) =>
      Object.keys(files).map((path) => [path, name] as const)
    ),
  );
}

/** For a change that is no release. */
export function ownershipWarnings(changes: readonly FileChange[]): string[] {
  let owners = new Map<string, string>();
  // An agent that is not root cannot read the store.
  bestEffort(() => owners = pathOwners());
  return changes.filter(({ path }) => owners.has(path)).map(({ path }) =>
    `${path} belongs to the application ${owners.get(path)}, whose next release replaces it`
  );
}

/** Tells the agent of all applications. @param changing The one whose deployment is pending. */
export function publishApplications(changing?: string): void {
  const applications = listStates().map(({ name, releases, given, trouble }): SummaryRow => {
    const { version = "", id = "", time = "", by = "", units = [] } = releases.at(-1) ?? {};
    const usual = isDamaged(name) ? "damaged" : releases.length > 0 ? "deployed" : "removed";
    return {
      app: name,
      version,
      release: id,
      time,
      by,
      given,
      units,
      state: name === changing ? "changing" : trouble ?? usual,
    };
  });
  replaceFile(SUMMARY_FILE, JSON.stringify({ version: 1, applications } satisfies Summary), 0o644);
}

export function saveState(state: ApplicationState): void {
  replaceFile(statePath(state.name), JSON.stringify(state), 0o600);
  publishApplications();
}

/** For a pending deployment that has been confirmed or undone. It can be repeated. */
export function endRelease(isConfirmed: boolean, trouble: ApplicationState["trouble"]): void {
  const next = readJson<ApplicationState>(`${PENDING}/${NEXT_STATE}`);
  if (!isState(next)) return;
  if (isConfirmed) return saveState(next);
  const state = readState(next.name);
  // A full disk must not keep a deployment from being undone.
  bestEffort(() => {
    if (isDamaged(next.name)) return publishApplications();
    const earlier = state.trouble === "stuck" ? undefined : state.trouble;
    saveState({ ...state, trouble: trouble ?? earlier });
  });
}

/** Removes the content that no kept release needs. No deployment may be pending. */
export function pruneBlobs(): void {
  for (const { name, releases, originals } of listStates()) {
    if (!exists(blobsOf(name)) || isDamaged(name)) continue;
    const contents = [...releases.flatMap(({ entries }) => entries), ...Object.values(originals)];
    const kept = new Set(contents.map((it) => it.type === "file" && it.sha256));
    for (const { name: blob } of Deno.readDirSync(blobsOf(name))) {
      if (!kept.has(blob)) removeTree(`${blobsOf(name)}/${blob}`);
    }
  }
}
