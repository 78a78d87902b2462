// The files of the deployment that is under way. Each step is durable before the next begins, so
// that the recover script finds a state that it knows, whenever the power goes.
import type { FileChange } from "../../../shared/files/change.ts";
import { needsBytes } from "../../../shared/files/plan.ts";
import { makeDirectory, sync, syncDirectoriesOf, writeDraft } from "../../../shared/files/write.ts";
import { exists } from "../../../shared/os/exists.ts";
import { attempt } from "../../../shared/text/errors.ts";
import type { DeploymentRecord } from "./record.ts";
import { Mark, recoverScript, spareOf, type UnitUndoPlan } from "./recover_script.ts";
import { runShell } from "./shell.ts";
import { StepFailure } from "./step_failure.ts";
import { LOCK, PENDING, removeTree, SCRATCH, STORE, writeDurably } from "./store.ts";

const RECOVER = `${PENDING}/recover`;

/** It waits for the lock, which it gets as soon as this process ends, however that happens. */
const START_GUARD = `exec systemd-run --quiet --collect --unit="bluechi-guard-$1" \\
  --description="Undo a bluechi deployment that is cut short" \\
  flock ${LOCK} sh -c '[ ! -e ${RECOVER} ] || exec sh ${RECOVER}'`;

/**
 * Ends the deployment that is under way, if there is one. The caller holds the lock.
 * @returns What the script has to say about units that have not come back.
 * @throws {StepFailure} If the files cannot be put back.
 */
export async function recoverPending(): Promise<string[]> {
  if (!exists(RECOVER)) return [];
  const { code, lines } = await runShell(`exec sh ${RECOVER}`);
  if (code === 0) return lines;
  const way = `fix the error below; the next deployment or boot then runs ${RECOVER} again`;
  throw new StepFailure(`a deployment cannot be ended: ${way}`, lines, "stuck");
}

/** For what only the history reads. A full disk must not keep a deployment from being undone. */
function tryWrite(path: string, text: string): void {
  try {
    Deno.writeTextFileSync(path, text);
  } catch {
    // The requester is told in any case.
  }
}

export class Pending {
  readonly #id: number;
  readonly #changes: readonly FileChange[];
  readonly #token: string;

  /** The guard comes first, so that at no moment is there a record that nothing would end. */
  static async begin(record: DeploymentRecord, reload: string): Promise<Pending> {
    const token = crypto.randomUUID().slice(0, 8);
    const { code, lines } = await runShell(START_GUARD, [token]);
    if (code !== 0) throw new StepFailure("systemd-run cannot start the deployment's guard", lines);
    return new Pending(record, reload, token);
  }

  private constructor(record: DeploymentRecord, reload: string, token: string) {
    this.#token = token;
    this.#id = record.id;
    this.#changes = record.changes;
    const draft = `${SCRATCH}/pending`;
    attempt("create", draft, () => Deno.mkdirSync(`${draft}/files`, { recursive: true }));
    writeDurably(`${draft}/record.json`, JSON.stringify(record));
    writeDurably(`${draft}/recover`, recoverScript(record.id, this.#token, record.changes, reload));
    attempt("create", PENDING, () => Deno.renameSync(draft, PENDING));
    sync(STORE);
  }

  /** Puts each new file beside its place, and keeps each old one. No file in use changes. */
  async stage(contentOf: (change: number) => AsyncIterable<Uint8Array>): Promise<void> {
    for (const [index, change] of this.#changes.entries()) {
      const { path, before, after } = change;
      const spare = spareOf(this.#token, change, index);
      if (after?.type === "directory") makeDirectory(path, after);
      else if (after !== undefined) {
        await writeDraft(
          `${spare}.new`,
          path,
          after,
          needsBytes(change) ? contentOf(index) : undefined,
        );
        // With this, putting it back is a rename, which works even on a full disk.
        if (before) attempt("replace", path, () => Deno.linkSync(path, `${spare}.old`));
      }
      if (before?.type === "file") {
        await writeDraft(`${PENDING}/files/${index}`, path, { ...before, mode: 0o600 });
      }
    }
    syncDirectoriesOf(this.#changes);
    sync(`${PENDING}/files`);
  }

  /** From here on, ending it without a confirmation puts the old files back. */
  beginSwap(): void {
    writeDurably(`${PENDING}/${Mark.swapping}`, "");
  }

  swap(): void {
    for (const [index, change] of this.#changes.entries()) {
      const { path, before, after } = change;
      if ((after ?? before)?.type === "directory") continue;
      const spare = spareOf(this.#token, change, index);
      const [from, to] = after ? [`${spare}.new`, path] : [path, `${spare}.old`];
      attempt("replace", path, () => Deno.renameSync(from, to));
    }
    syncDirectoriesOf(this.#changes);
  }

  noteUnits({ stop, restart, start }: UnitUndoPlan): void {
    for (const [verb, names] of Object.entries({ stop, restart, start })) {
      writeDurably(`${PENDING}/${verb}`, names.join("\n"));
    }
  }

  /** Once it has been undone: whether every unit is back too. */
  get isFullyUndone(): boolean {
    return !exists(this.#incompleteMark);
  }

  /** Once it has been undone: a unit that was brought back has failed again. */
  noteIncompleteUndo(): void {
    tryWrite(this.#incompleteMark, "");
  }

  get #incompleteMark(): string {
    return `${STORE}/${this.#id}/${Mark.incomplete}`;
  }

  noteCause(cause: string): void {
    tryWrite(`${PENDING}/cause`, cause);
  }

  confirm(): void {
    const mark = `${PENDING}/${Mark.confirmed}`;
    try {
      writeDurably(mark, "");
    } catch (error) {
      removeTree(mark);
      throw error;
    }
  }
}
