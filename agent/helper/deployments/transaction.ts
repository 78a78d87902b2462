// One change to a node, from its first draft to its confirmation or its undoing.
import { deadline } from "../../../shared/async/deadline.ts";
import type { FileChange } from "../../../shared/files/change.ts";
import { needsBytes } from "../../../shared/files/plan.ts";
import { checkRoom, sizeOf } from "../../../shared/files/room.ts";
import type { FileSource } from "../../../shared/files/source.ts";
import type { Deployment, TransactionSettings } from "../../../shared/helper/protocol.ts";
import { lastLines } from "../../../shared/systemd/journalctl.ts";
import { messageOf, UserError } from "../../../shared/text/errors.ts";
import { formatDuration } from "../../../shared/text/time.ts";
import { expectMessage, type Requester } from "../requester.ts";
import { Health } from "./health.ts";
import { Pending, recoverPending } from "./pending.ts";
import { type DeploymentRecord, RECORD_VERSION } from "./record.ts";
import type { UnitUndoPlan } from "./recover_script.ts";
import { runShell } from "./shell.ts";
import { StepFailure } from "./step_failure.ts";
import { listStored, lockStore, PENDING, prune, removeTree, SCRATCH, STORE } from "./store.ts";
import { planUnitUndo, requireKnown, resolveUnits, runJobs } from "./units.ts";

export const RELOAD_SYSTEMD = "systemctl daemon-reload";
/** For a deployment's record and its script: for each of them, and for each change. */
const RECORD_BYTES = { fixed: 64 * 1024, each: 1024 };
/** The requester hears of a failure only after the restored units have settled. */
const MAX_SETTLE_AFTER_UNDO_MS = 5000;

export interface Work extends Pick<DeploymentRecord, "kind" | "source" | "undoes"> {
  /** `index` is where in `files` a change's new content is. */
  readonly changes: readonly (FileChange & { readonly index: number })[];
  readonly files: Omit<FileSource, "entries">;
  readonly restart: readonly string[];
  /** Units to stop while their files are still there. */
  readonly stop?: readonly string[];
  /** Shell commands that make the system take note of changed files. */
  readonly reload: string;
  /** It is carried out even if no file changes. */
  readonly isNeeded?: boolean;
}

/** Makes this process the only one that changes the node, until the result is disposed. */
export async function takeTurn(requester: Requester): Promise<Disposable> {
  // Only a user's service manager sets this.
  if (Deno.env.has("MANAGERPID")) {
    throw new UserError("its agent runs as a user, and deployments need root");
  }
  using cleanup = new DisposableStack();
  cleanup.use(
    await lockStore(() => requester.send({ type: "step", text: "waiting for its turn" })),
  );
  await recoverPending();
  const clean = (): void => removeTree(SCRATCH);
  clean();
  prune();
  globalThis.addEventListener("unload", clean);
  cleanup.defer(() => globalThis.removeEventListener("unload", clean));
  cleanup.defer(clean);
  return cleanup.move();
}

/** For what follows a confirmation. If it fails, the change has still been made. */
export function tidyUp(work: () => void): void {
  try {
    work();
  } catch {
    // The next deployment tries again.
  }
}

/** @throws {UserError} For what would fail, before anything is changed. */
function checkChanges(changes: readonly FileChange[]): void {
  const inStore = changes.find(({ path }) => `${path}/`.startsWith(`${STORE}/`));
  if (inStore) throw new UserError(`Cannot write ${inStore.path}: bluechi keeps its records there`);
  const keptBytes = changes.reduce(
    (sum, { before }) => sum + sizeOf(before) + RECORD_BYTES.each,
    0,
  );
  checkRoom([
    ...changes.map(({ path, after }) => ({ path, bytes: sizeOf(after) })),
    { path: PENDING, bytes: RECORD_BYTES.fixed + keptBytes },
  ]);
}

class Transaction {
  readonly #requester: Requester;
  readonly #settings: TransactionSettings;
  readonly #work: Work;
  readonly #pending: Pending;
  readonly #ended = new AbortController();
  #step = "";
  #unitUndoPlan: UnitUndoPlan | undefined;

  constructor(requester: Requester, settings: TransactionSettings, work: Work, pending: Pending) {
    this.#requester = requester;
    this.#settings = settings;
    this.#work = work;
    this.#pending = pending;
  }

  /** @param units Whether each unit that it concerns runs now. */
  async run(units: ReadonlyMap<string, boolean>, restart: string[], stop: string[]): Promise<void> {
    let hasSwapped = false;
    try {
      const { changes, files } = this.#work;
      await files.request?.(changes.filter(needsBytes).map(({ index }) => index));
      await this.#pending.stage((at) => files.read(changes[at].index));
      this.#pending.beginSwap();
      hasSwapped = true;
      const { confirmWithin: timeout } = this.#settings;
      const timeoutError = (): Error => {
        const limit = formatDuration(BigInt(Math.round(timeout * 1000)));
        return new UserError(`not confirmed within ${limit}, while ${this.#step}`);
      };
      await deadline(this.#activate(units, restart, stop), { timeout, timeoutError });
      this.#pending.confirm();
    } catch (error) {
      this.#ended.abort();
      const log = error instanceof StepFailure
        ? error.log
        : hasSwapped
        ? await lastLines(restart)
        : [];
      this.#pending.noteCause(messageOf(error));
      const troubles = await recoverPending().catch((stuck: StepFailure) => {
        throw new StepFailure(
          `${messageOf(error)}; ${stuck.message}`,
          [...log, ...stuck.log],
          "stuck",
        );
      });
      const { isFullyUndone } = this.#pending;
      const newFailures = isFullyUndone ? await this.#settleAfterUndo() : [];
      const state = isFullyUndone && newFailures.length === 0 ? "undone" : "partly-undone";
      throw new StepFailure(
        messageOf(error),
        [...log, ...new Set(troubles), ...newFailures],
        hasSwapped ? state : undefined,
      );
    }
    await recoverPending();
    tidyUp(prune);
  }

  async #activate(
    units: ReadonlyMap<string, boolean>,
    restart: string[],
    stop: string[],
  ): Promise<void> {
    const { signal } = this.#ended;
    const { settle, check } = this.#settings;
    const noteUnits = async (): Promise<string[]> => {
      const plan = await planUnitUndo(units);
      signal.throwIfAborted();
      this.#pending.noteUnits(this.#unitUndoPlan = plan);
      return plan.related;
    };
    if (stop.length > 0) {
      await noteUnits();
      this.#begin(`stopping ${stop.join(" ")}`);
      await runJobs("stop", stop);
    }

    this.#begin("reloading systemd");
    this.#pending.swap();
    const reloaded = await runShell(
      `set -e\nreload() {\n${this.#work.reload}\n}\nreload`,
      [],
      signal,
    );
    if (reloaded.code !== 0) throw new StepFailure("the system cannot reload", reloaded.lines);

    await requireKnown(restart);
    // The new files may name other dependencies than the old.
    const health = new Health(restart, stop.length === 0 ? await noteUnits() : []);
    if (restart.length > 0) {
      this.#begin(`restarting ${restart.join(" ")}`);
      await runJobs("restart", restart);
      this.#begin("settling");
      await health.settle(settle, signal);
    }
    if (check !== undefined) {
      this.#begin("running the check");
      const { code, lines } = await runShell(check, [], signal);
      if (code !== 0) {
        throw new StepFailure(`the check has failed with exit status ${code}`, [
          ...await lastLines(restart),
          ...lines,
        ]);
      }
      await health.verify();
    }

    this.#begin("waiting for the confirmation");
    await this.#requester.send({ type: "confirm" });
    await expectMessage(this.#requester, "confirmed");
  }

  /** The old version may fail too, as when the new one has damaged its data. Returns how. */
  async #settleAfterUndo(): Promise<string[]> {
    if (this.#unitUndoPlan === undefined) return [];
    try {
      await new Health(this.#unitUndoPlan.restart, this.#unitUndoPlan.start)
        .settle(Math.min(this.#settings.settle, MAX_SETTLE_AFTER_UNDO_MS));
      return [];
    } catch (error) {
      this.#pending.noteIncompleteUndo();
      return [`With the earlier files, ${messageOf(error)}`];
    }
  }

  /** @throws If the time has run out, so that no step runs beside the undoing. */
  #begin(step: string): void {
    this.#ended.signal.throwIfAborted();
    this.#requester.send({ type: "step", text: this.#step = step });
  }
}

/** Carries out the work, or leaves the node as it was. Unless it is a dry run, take a turn first. */
export async function transact(
  requester: Requester,
  settings: TransactionSettings,
  work: Work,
): Promise<Deployment> {
  const { kind, source, undoes } = work;
  const changes = work.changes.map(({ path, before, after }) => ({ path, before, after }));
  if (changes.length === 0 && !work.isNeeded) return { changes, restarted: [], stopped: [] };
  checkChanges(changes);
  const [toRestart, toStop] = [
    await resolveUnits(work.restart),
    await resolveUnits(work.stop ?? []),
  ];
  const restarted = [...toRestart.keys()];
  const stopped = [...toStop.keys()].filter((unit) => toStop.get(unit));
  if (settings.dryRun) return { changes, restarted, stopped, undoes };

  const id = (listStored().at(-1)?.id ?? 0) + 1;
  const pending = await Pending.begin({
    version: RECORD_VERSION,
    id,
    kind,
    time: new Date().toISOString(),
    by: settings.by,
    source,
    changes,
    restarted,
    started: restarted.filter((unit) => !toRestart.get(unit)),
    undoes,
  }, work.reload);
  await new Transaction(requester, settings, work, pending)
    .run(new Map([...toRestart, ...toStop]), restarted, stopped);
  return { id, changes, restarted, stopped, undoes };
}
