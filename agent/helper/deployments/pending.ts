// The files of the deployment that is under way. Each step is durable before the next begins, so
// that a recovery finds a state that it knows, whenever the power goes.

import { dirname } from "node:path";
import {
  type FileChange,
  type FileState,
  isOfDirectory,
  needsBytes,
} from "../../../shared/files/change.ts";
import {
  atPath,
  parentsOf,
  reusingDirectories,
  syncDirectories,
} from "../../../shared/files/directory.ts";
import {
  changeDirectory,
  Draft,
  makeDirectory,
  SourceChangedError,
} from "../../../shared/files/draft.ts";
import { bytesOf, stateOf, statusOf } from "../../../shared/files/file_state.ts";
import { realPath } from "../../../shared/files/replace.ts";
import type { Bytes } from "../../../shared/files/source.ts";
import { HELPER_PROGRAM } from "../../../shared/helper/invocation.ts";
import { attempt, bestEffort, UserError } from "../../../shared/text/errors.ts";
import { shellWord } from "../../../shared/text/shell_word.ts";
import { runShell } from "../run_shell.ts";
import { StepFailure } from "../step_failure.ts";
import type { SideEffects } from "../units/expectations.ts";
import type { UndoNotes } from "../units/unit_change.ts";
import { type ApplicationState, NEXT_STATE } from "./application_state.ts";
import { isMounted } from "./mounts.ts";
import type { DeploymentRecord, RecordedDirectory } from "./record.ts";
import {
  LOCK,
  Mark,
  OWN_RELEASE,
  PENDING,
  removeTree,
  SCRATCH,
  STORE,
  syncStored,
  writeDurably,
} from "./store.ts";

/** It runs the release that began the deployment, which the deployment itself cannot break. */
const RECOVER_SCRIPT = `# Ends this deployment. Hold ../lock while it runs.
release=${shellWord(OWN_RELEASE)}
set -- __node recover "$@"
. "$release/launch.sh"
`;

/** It waits for the lock, which it gets as soon as this process ends, however that happens. */
const START_GUARD = `exec systemd-run --quiet --collect --unit="bluechi-guard-$1" \\
  --description="Undo a bluechi deployment that is cut short" flock ${LOCK} sh -c '
is_open() { [ -e ${PENDING} ] && [ ! -e ${PENDING}/${Mark.incomplete} ]; }
! is_open || sh ${PENDING}/recover
! is_open || exec ${HELPER_PROGRAM} __node recover'`;

/** The name, beside a changed file, of its draft (`new`) or of a hard link to its old self (`old`). */
export function spareName(token: string, index: number, which: "new" | "old"): string {
  return `.bluechi-${token}-${index}.${which}`;
}

/** Under /run, since the states of units mean nothing in another boot. */
export function undoNotesPath(token: string): string {
  return `/run/bluechi-deployment-${token}.json`;
}

export type SavedNotes = UndoNotes & { readonly settle: number };

/** The directories above the changes that exist now. */
function directoriesAbove(changes: readonly FileChange[]): RecordedDirectory[] {
  const paths = new Set(parentsOf(changes));
  for (const path of paths) paths.add(dirname(path));
  return [...paths].sort().flatMap((path) => {
    if (statusOf(path)?.type !== "directory") return [];
    const { mode, uid, gid, xattrs } = stateOf(path) as FileState;
    return [{ path, mode, uid, gid, xattrs, isMountPoint: isMounted(path) }];
  });
}

export class Pending {
  readonly #changes: readonly FileChange[];
  readonly #token: string;

  /** The guard comes first, so that at no moment is there a record that nothing would end. */
  static async begin(record: DeploymentRecord, application?: ApplicationState): Promise<Pending> {
    const token = crypto.randomUUID().slice(0, 8);
    const { code, lines } = await runShell(START_GUARD, [token]);
    if (code !== 0) throw new StepFailure("systemd-run cannot start the deployment's guard", lines);
    const [draft, directories] = [`${SCRATCH}/pending`, directoriesAbove(record.changes)];
    attempt("create", draft, () => Deno.mkdirSync(`${draft}/files`, { recursive: true }));
    writeDurably(`${draft}/record.json`, JSON.stringify({ ...record, token, directories }));
    if (application) writeDurably(`${draft}/${NEXT_STATE}`, JSON.stringify(application));
    writeDurably(`${draft}/recover`, RECOVER_SCRIPT);
    attempt("create", PENDING, () => Deno.renameSync(draft, PENDING));
    syncStored(STORE);
    return new Pending(record.changes, token);
  }

  private constructor(changes: readonly FileChange[], token: string) {
    this.#changes = changes;
    this.#token = token;
  }

  /** Puts each new file beside its place, and keeps each old one. No file in use changes. */
  async stage(contentOf: (change: number) => Bytes): Promise<void> {
    using _ = reusingDirectories();
    for (const [index, change] of this.#changes.entries()) {
      const { path, before, after } = change;
      if (after?.type === "directory") {
        if (before === undefined) makeDirectory(path, after);
      } else if (after !== undefined) {
        using draft = new Draft(path, spareName(this.#token, index, "new"));
        await draft.write(after, needsBytes(change) ? contentOf(index) : undefined);
        draft.keep();
      }
    }
    // The copies come last, so that they are recent however long the transfer has taken.
    const copies = realPath(`${PENDING}/files`);
    for (const [index, change] of this.#changes.entries()) {
      await this.#keepOld(change, index, copies);
    }
    syncDirectories([...this.#parents, copies]);
  }

  async #keepOld(
    { path, before, after }: FileChange,
    index: number,
    copies: string,
  ): Promise<void> {
    if (before === undefined || before.type === "directory") return;
    // With this link, putting it back is a rename, which works even on a full disk.
    const old = spareName(this.#token, index, "old");
    if (after) bestEffort(() => atPath("link", path, (parent, name) => parent.hardLink(name, old)));
    if (before.type !== "file") return;
    const { type, size, sha256 } = before;
    using copy = new Draft(`${copies}/${index}`, `${index}`);
    await copy.write({ type, size, sha256, mode: 0o600 }, bytesOf(path, size)).catch((error) => {
      if (!(error instanceof SourceChangedError)) throw error;
      throw new UserError(`${path} has changed during the deployment: try again`);
    });
    copy.keep();
  }

  saveUndoNotes(notes: SavedNotes): void {
    using draft = new Draft(undoNotesPath(this.#token));
    draft.writeSync(new TextEncoder().encode(JSON.stringify(notes)), { mode: 0o600 }, {
      syncs: false,
    });
    draft.place();
  }

  /** From here on, ending it without a confirmation puts the old files back. */
  beginSwap(): void {
    writeDurably(`${PENDING}/${Mark.swapping}`, "");
  }

  swap(): void {
    using _ = reusingDirectories();
    for (const [index, change] of this.#changes.entries()) {
      if (isOfDirectory(change)) {
        if (change.before && change.after) changeDirectory(change.path, change.after);
        continue;
      }
      atPath("replace", change.path, (parent, name) => {
        if (change.after) parent.rename(spareName(this.#token, index, "new"), name);
        else parent.rename(name, spareName(this.#token, index, "old"));
      });
    }
    syncDirectories(this.#parents);
  }

  /** Only the history reads it. A full disk must not keep a deployment from being undone. */
  noteCause(cause: string): void {
    bestEffort(() => Deno.writeTextFileSync(`${PENDING}/${Mark.cause}`, cause));
  }

  confirm(sideEffects: SideEffects): void {
    const mark = `${PENDING}/${Mark.confirmed}`;
    try {
      writeDurably(mark, JSON.stringify(sideEffects));
    } catch (error) {
      removeTree(mark);
      throw error;
    }
  }

  get #parents(): string[] {
    return parentsOf(this.#changes);
  }
}
