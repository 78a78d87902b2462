// The files' side of ending a deployment. Each step looks at what is there and trusts no earlier
// step, so it can be cut off and run again at any point.

import { dirname, join } from "node:path";
import {
  type FileChange,
  type FileState,
  isAsWanted,
  isOfDirectory,
  sizeOf,
} from "../../../shared/files/change.ts";
import {
  atPath,
  isWithin,
  parentsOf,
  realDirectory,
  reusingDirectories,
  syncDirectories,
} from "../../../shared/files/directory.ts";
import {
  changeDirectory,
  makeDirectory,
  placeFile,
  removeAbandonedDrafts,
} from "../../../shared/files/draft.ts";
import { bytesOf, differenceAt, stateOf, statusOf } from "../../../shared/files/file_state.ts";
import { realPath } from "../../../shared/files/replace.ts";
import { bestEffort, messageOf, UserError } from "../../../shared/text/errors.ts";
import { unmountedIn } from "./mounts.ts";
import { spareName } from "./pending.ts";
import type { DeploymentRecord } from "./record.ts";
import { PENDING } from "./store.ts";

export class PendingFiles {
  readonly #record: DeploymentRecord;
  readonly #token: string;
  readonly #isDue: (change: FileChange) => boolean;
  /** Why a path could not be put back. */
  readonly #failures = new Map<string, string>();

  /** @param stuck What an earlier try has left. The other paths may have been changed on purpose since. */
  constructor(record: DeploymentRecord, token: string, stuck?: readonly string[]) {
    this.#record = record;
    const due = stuck && new Set(stuck);
    this.#isDue = ({ path }) => due?.has(path) ?? true;
    this.#token = token;
  }

  /** Puts back each file that differs from its earlier self. `differences` tells how that went. */
  async putBack(): Promise<void> {
    const unmounted = unmountedIn(this.#record);
    for (const [index, change] of this.#record.changes.entries()) {
      if ((isOfDirectory(change) && !(change.before && change.after)) || !this.#isDue(change)) {
        continue;
      }
      const missing = unmounted.find((point) => isWithin(change.path, point));
      try {
        if (missing !== undefined) throw new UserError(`${missing} is not mounted`);
        await this.#putBack(change, index);
      } catch (error) {
        this.#failures.set(change.path, messageOf(error));
      }
    }
    this.#sync();
  }

  async #putBack({ path, before }: FileChange, index: number): Promise<void> {
    if (this.#holds(path, before)) return;
    if (before?.type === "directory") {
      return (statusOf(path) ? changeDirectory : makeDirectory)(path, before);
    }
    // Only an empty one goes. Any other holds something that is not ours to remove.
    if (statusOf(path)?.type === "directory") {
      atPath("replace", path, (parent, name) => parent.removeDirectory(name));
    }
    if (before === undefined) return atPath("remove", path, (parent, name) => parent.remove(name));
    for (const directory of missingDirectories(this.#record, [path])) {
      makeDirectory(directory.path, directory.after);
    }
    // The service can reach the link beside the file, so that counts only if it is intact.
    const old = spareName(this.#token, index, "old");
    if (this.#holds(join(dirname(path), old), before)) {
      return atPath("replace", path, (parent, name) => parent.rename(old, name));
    }
    await placeFile(path, before, bytesOf(`${realPath(PENDING)}/files/${index}`, sizeOf(before)));
  }

  #holds(path: string, state: FileState | undefined): boolean {
    return statusOf(path)?.type !== "special" && isAsWanted(stateOf(path), state);
  }

  /** Removes the files beside the changed ones, and the directories that the ending has no use for. */
  tidy(isConfirmed: boolean): void {
    const { changes } = this.#record;
    this.#removeSpares(isConfirmed);
    if (!isConfirmed) removeAbandonedDrafts(parentsOf(changes));
    const unwanted = changes.filter((it) =>
      isOfDirectory(it) && !(isConfirmed ? it.after : it.before)
    );
    // Longer paths first, so that a directory is empty when its turn comes.
    for (const { path } of unwanted.sort((a, b) => b.path.length - a.path.length)) {
      bestEffort(() => atPath("remove", path, (parent, name) => parent.removeDirectory(name)));
    }
    this.#sync();
  }

  #removeSpares(isConfirmed: boolean): void {
    using _ = reusingDirectories();
    for (const [index, change] of this.#record.changes.entries()) {
      // A confirmation comes after every draft has taken its place.
      if (isOfDirectory(change) || (isConfirmed && !change.before)) continue;
      bestEffort(() =>
        atPath("remove", change.path, (parent) => {
          parent.remove(spareName(this.#token, index, "new"));
          if (change.before) parent.remove(spareName(this.#token, index, "old"));
        })
      );
    }
  }

  get stuckPaths(): string[] {
    return [...this.#failures.keys()];
  }

  /** How the files differ now from what they were before the deployment, a line each. */
  differences(): string[] {
    using _ = reusingDirectories();
    return this.#record.changes.filter(this.#isDue).flatMap((change) => {
      const { path, before } = change;
      const failure = this.#failures.get(path);
      if (failure !== undefined) return [`${path} could not be put back: ${failure}`];
      const why = isOfDirectory(change) && !before ? ": other files have been put in it" : "";
      return differenceAt(path, before, why);
    });
  }

  #sync(): void {
    for (
      const [directory, changes] of Map.groupBy(this.#record.changes, ({ path }) => dirname(path))
    ) {
      try {
        if (realDirectory(directory) !== undefined) syncDirectories([directory]);
      } catch (error) {
        for (const { path } of changes.filter(this.#isDue)) {
          if (!this.#failures.has(path)) this.#failures.set(path, messageOf(error));
        }
      }
    }
  }
}

/** The directories above these paths that have gone, parents first, as they were at the deployment. */
export function missingDirectories(
  { directories = [] }: DeploymentRecord,
  paths: readonly string[],
): { path: string; after: FileState }[] {
  const missing = new Set(paths.map((path) => dirname(path)).filter((path) => !statusOf(path)));
  for (const path of missing) if (!statusOf(dirname(path))) missing.add(dirname(path));
  const recorded = new Map(missing.size > 0 ? directories.map((it) => [it.path, it]) : []);
  return [...missing].sort().map((path) => {
    const { mode = 0o755, uid, gid, xattrs } = recorded.get(path) ?? {};
    return { path, after: { type: "directory", mode, uid, gid, xattrs } };
  });
}
