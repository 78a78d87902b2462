// Brings the node's units back to the states in a snapshot.

import { deadline, ignoreTimeout } from "../../../shared/async/deadline.ts";
import { delay } from "../../../shared/async/delay.ts";
import { DualTimestamp } from "../../../shared/daemon/dual_timestamp.ts";
import type { UnitCause } from "../../../shared/systemd/relations.ts";
import { awaitJobs, inStartOrder, jobsFor, socketGroups, tryJobs } from "./jobs.ts";
import { idsOf, isDown, listUnits, show, Unit } from "./query.ts";
import {
  follows,
  isNoteworthy,
  isRestorable,
  mayHaveFallenByFiles,
  mayHaveNewFiles,
  outdatedUnits,
  startableUnits,
  surplusUnits,
  unitDifference,
  unrenewedUnits,
  unwantedUnits,
} from "./restore_plan.ts";
import { conditionIn, movedSockets, reachFrom, type UnitSnapshot } from "./snapshot.ts";
import type { UndoNotes } from "./unit_change.ts";

/** A job can set off others, so the states are compared again after each round of jobs. */
const MAX_ROUNDS = 6;
/** A job that may take forever must not keep the node from its next deployment. */
const MAX_UNDO_MS = 15 * 60_000;
const ALONE = "--job-mode=ignore-requirements";

export class UnitRestoration {
  readonly #snapshot: UnitSnapshot;
  readonly #paths: readonly string[];
  readonly #signal = AbortSignal.timeout(MAX_UNDO_MS);
  /** The units that the deployment can have changed. No other gets a job. */
  readonly #scope = new Set<string>();
  readonly #restarted = new Set<string>();
  readonly #stopped = new Set<string>();
  readonly #retried = new Set<string>();
  #notes: UndoNotes;
  #restoredAt = 0;

  /** @param paths The files that the deployment has changed. */
  constructor(notes: UndoNotes, paths: readonly string[]) {
    this.#paths = paths;
    this.#notes = notes;
    this.#snapshot = notes.snapshot;
  }

  /** Stops what the deployment has started. That needs the new files, with their `ExecStop=`. */
  async stopSurplus(): Promise<void> {
    const stale = [...this.#notes.stale, ...await movedSockets(this.#snapshot)];
    this.#notes = { ...this.#notes, stale };
    await this.#widenScope();
    await tryJobs(["cancel"], await jobsFor([...this.#scope], this.#snapshot));
    await this.#jobs(["stop", ALONE], surplusUnits(await show(this.#scope), this.#snapshot));
  }

  /**
   * For when the earlier files are back and loaded.
   * @param settle For how many milliseconds restarted units are watched.
   * @returns What still differs, a line each.
   */
  async restore(settle: number): Promise<string[]> {
    this.#restoredAt = Number(DualTimestamp.now().monotonic);
    await this.#widenScope();
    const units = await show(this.#scope);
    // A trigger can have started a service again while the new files were still there.
    await this.#jobs(["stop", ALONE], surplusUnits(units, this.#snapshot));
    await this.#restart(outdatedUnits(await show(this.#scope), this.#notes), []);
    for (let round = 1; round < MAX_ROUNDS && await this.#correct(); round++);
    const failedReloads = await this.#reloadAgain();
    await this.#restartCrashing();
    if (this.#restarted.size + this.#notes.reloaded.length > 0) await delay(settle);
    return [...failedReloads, ...await this.#differences()];
  }

  /** The old and the new files can name different relations, so this is done for both. */
  async #widenScope(): Promise<void> {
    const { named, reloaded, stale } = this.#notes;
    const up = idsOf((await listUnits()).filter(({ condition }) => !isDown(condition)));
    const fallen = await show(this.#wereRunning().filter((unit) => !up.includes(unit)));
    const failed = idsOf(fallen.filter((unit) => mayHaveFallenByFiles(unit, this.#paths)));
    const services = await show(
      up.filter((unit) => unit.endsWith(".service") && isRestorable(unit)),
    );
    const suspects = idsOf(
      services.filter((it) => mayHaveNewFiles(it, this.#snapshot, this.#paths)),
    );
    let origins = [
      ...new Set([...named, ...reloaded, ...stale, ...failed, ...suspects, ...this.#scope]),
    ];
    while (origins.length > 0) {
      const causes = origins.map((unit): UnitCause => [unit, "restart"]);
      const reached = await reachFrom(this.#snapshot, causes, { assumesTheWorst: true });
      const triggered = [...reached.values()].flatMap(({ unit }) => unit.related("Triggers"));
      for (const unit of [...origins, ...reached.keys(), ...triggered]) {
        if (isRestorable(unit)) this.#scope.add(unit);
      }
      // systemd unloads a unit that has stopped, and then other units no longer name it.
      origins = idsOf(
        fallen.filter((unit) => !this.#scope.has(unit.id) && follows(unit, this.#scope)),
      );
    }
  }

  #wereRunning(): string[] {
    return Object.keys(this.#snapshot.conditions)
      .filter((unit) => conditionIn(this.#snapshot, unit) === "running" && isRestorable(unit));
  }

  /** One more round of jobs, which pull in no others. @returns Whether there were any. */
  async #correct(): Promise<boolean> {
    const units = await show(this.#scope);
    const unwanted = unwantedUnits(units, this.#snapshot, this.#stopped);
    for (const { id } of unwanted) this.#stopped.add(id);
    await this.#jobs(["stop", ALONE], unwanted);
    // One that fails with the earlier files as well would only fail again.
    const startable = startableUnits(units, this.#snapshot)
      .filter(({ id, condition }) => condition !== "failed" || !this.#hasHadItsRetry(id));
    const unrenewed = unrenewedUnits(units, this.#notes, this.#restoredAt).filter(({ id }) =>
      !this.#hasHadItsRetry(id)
    );
    await this.#restart([...startable, ...unrenewed], [ALONE]);
    return unwanted.length + startable.length + unrenewed.length > 0;
  }

  #hasHadItsRetry(unit: string): boolean {
    return this.#retried.size === this.#retried.add(unit).size;
  }

  async #restart(units: readonly Unit[], flags: string[]): Promise<void> {
    if (units.length === 0) return;
    const groups = await socketGroups(units);
    await this.#jobs(["stop", ALONE], groups);
    const all = [
      ...units,
      ...groups.filter(({ id }) => conditionIn(this.#snapshot, id) === "running"),
    ];
    for (const { id } of all) this.#restarted.add(id);
    await tryJobs(["reset-failed"], idsOf(all));
    await this.#jobs(["restart", ...flags], all);
  }

  /** A unit that was still trying to start gets its next try with the earlier files. */
  async #restartCrashing(): Promise<void> {
    const { time } = this.#snapshot;
    const unsettled = [...this.#scope]
      .filter((id) => ["crashing", "changing"].includes(conditionIn(this.#snapshot, id)));
    const crashing = idsOf(
      (await show(unsettled)).filter((unit) =>
        !unit.isOnDemand && (unit.hasStartedSince(time) || this.#notes.named.includes(unit.id))
      ),
    );
    await tryJobs(["reset-failed"], crashing);
    await tryJobs(["restart", "--no-block", ALONE], crashing);
  }

  async #reloadAgain(): Promise<string[]> {
    const failures: string[] = [];
    for (const { id, isRunning } of await show(this.#notes.reloaded)) {
      if (!isRunning || await this.#wait(tryJobs(["reload"], [id]))) continue;
      failures.push(`${id} has failed to reload the earlier files`);
    }
    return failures;
  }

  async #differences(): Promise<string[]> {
    const others = (await listUnits()).filter(({ id }) => !this.#scope.has(id) && isRestorable(id));
    const up = new Set(idsOf(others.filter(({ condition }) => !isDown(condition))));
    const wereUp = this.#wereRunning().filter((unit) => !this.#scope.has(unit));
    const changed = await show(up.symmetricDifference(new Set(wereUp)));
    const units = await show(this.#scope);
    // Else the node would stay degraded by a failure that has been undone.
    const failed = units.filter(({ id, condition }) =>
      condition === "failed" && conditionIn(this.#snapshot, id) === "stopped"
    );
    await tryJobs(["reset-failed"], idsOf(failed));
    const unrenewed = unrenewedUnits(units, this.#notes, this.#restoredAt);
    return [...units, ...changed.filter(isNoteworthy)].flatMap((unit) => {
      if (unrenewed.includes(unit)) {
        return [`${unit.id} could not be restarted, and runs with the removed files`];
      }
      const difference = unitDifference(unit, this.#snapshot, this.#restarted.has(unit.id));
      return difference === undefined ? [] : [`${unit.id} ${difference}`];
    });
  }

  async #jobs(words: string[], units: readonly Unit[]): Promise<void> {
    if (units.length === 0) return;
    await this.#wait(tryJobs(words, inStartOrder(units)));
    await awaitJobs([...this.#scope], this.#snapshot, this.#signal);
  }

  #wait(jobs: Promise<boolean>): Promise<boolean | undefined> {
    return deadline(jobs, { signal: this.#signal }).catch(ignoreTimeout);
  }
}
