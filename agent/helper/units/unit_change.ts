// What one deployment does to the node's units.

import type { Reached } from "../../../shared/systemd/relations.ts";
import { systemctl } from "../../../shared/systemd/systemctl.ts";
import { StepFailure } from "../step_failure.ts";
import { type Involvement, type SideEffects, sideEffectsIn, unitsToWatch } from "./expectations.ts";
import { compareGenerators, type GeneratorFailures, runGenerators } from "./generators.ts";
import { Health } from "./health.ts";
import { awaitJobs, inStartOrder, runJobs, socketGroups, tryJobs } from "./jobs.ts";
import { checkLoading, loadable } from "./loading.ts";
import { isAmong, isMissing, unitsNamedBy } from "./names.ts";
import { type Condition, idsOf, listUnits, REQUIREMENTS, show, Unit } from "./query.ts";
import {
  conditionIn,
  movedSockets,
  reachFrom,
  takeSnapshot,
  type UnitSnapshot,
} from "./snapshot.ts";

export interface UnitWork {
  /** While their files are still there. */
  readonly stop: readonly string[];
  /** Their files go, so they stop too. One that a file of the system still defines starts again. */
  readonly undefine: readonly string[];
  readonly restart: readonly string[];
  readonly reload: readonly string[];
}

/** What an undo needs to know of the units. It is saved before each step that adds to it. */
export interface UndoNotes {
  readonly snapshot: UnitSnapshot;
  /** The units that jobs were asked for. */
  readonly named: readonly string[];
  readonly reloaded: readonly string[];
  /** Those that need a restart whatever their state says. */
  readonly stale: readonly string[];
}

/** A mount's definition, without the one setting that a remount can change. */
async function mountIdentity(unit: string): Promise<string> {
  const text = await systemctl(["cat", "--", unit]).catch(() => "");
  return text.split("\n").filter((line) => /^\s*(What|Where|Type)\s*=/.test(line)).join("\n");
}

export class UnitChange {
  readonly health = new Health();
  readonly #work: UnitWork;
  readonly #paths: readonly string[];
  /** The units and templates whose files change. */
  readonly #changed: readonly string[];
  readonly #warn: (text: string) => void;
  readonly #save: (notes: UndoNotes) => void;
  #notes!: UndoNotes;
  #generators!: GeneratorFailures;
  #mounts = new Map<string, string>();
  #interrupted: string[] = [];
  #reached: string[] = [];
  /** These can differ from the work, because of what sockets and mounts need. */
  stopped: string[];
  restarted: string[];
  reloaded: string[];

  constructor(
    work: UnitWork,
    paths: readonly string[],
    warn: (text: string) => void,
    save: (notes: UndoNotes) => void,
  ) {
    this.#work = work;
    this.#paths = paths;
    this.#changed = unitsNamedBy(paths);
    this.#warn = warn;
    this.#save = save;
    this.stopped = [...new Set([...work.stop, ...work.undefine])];
    [this.restarted, this.reloaded] = [[...work.restart], [...work.reload]];
  }

  /** Looks at the node while it still has the old files. */
  async prepare(): Promise<void> {
    for (const unit of this.#work.restart.filter((name) => name.endsWith(".mount"))) {
      this.#mounts.set(unit, await mountIdentity(unit));
    }
    const [snapshot, generators] = await Promise.all([
      takeSnapshot(loadable(this.#changed)),
      runGenerators(this.#paths),
    ]);
    this.#generators = generators;
    this.#note({ snapshot, named: this.stopped, reloaded: [], stale: [] });
  }

  async stop(): Promise<void> {
    const reached = await reachFrom(
      this.#notes.snapshot,
      this.stopped.map((unit) => [unit, "stop"]),
    );
    this.#interrupted = [...reached.keys()]
      .filter((unit) => !this.#work.stop.includes(unit) && this.#before(unit) === "running");
    await runJobs("stop", this.stopped);
  }

  /** Has the units start again that `stop` has taken down, unless they depend on what stays down. */
  async #resume(): Promise<void> {
    const units = await show(this.#interrupted);
    const down = [...this.#work.stop, ...idsOf(units.filter(isMissing))];
    for (const unit of units.filter((it) => !isMissing(it) && !it.stopsWhenUnneeded)) {
      const cause = [...REQUIREMENTS, "PartOf"].flatMap((it) => unit.related(it)).find((it) =>
        down.includes(it)
      );
      if (cause === undefined) this.restarted.push(unit.id);
      else {
        down.push(unit.id);
        this.#warn(`${unit.id} has stopped, since it depends on ${cause}`);
      }
    }
    this.stopped = this.stopped.filter((unit) => !this.restarted.includes(unit));
  }

  /**
   * Has systemd read the new files, and works out which units get which job.
   * @throws {StepFailure} If the files break any unit or generator.
   */
  async load(reloadSystem: () => Promise<void>): Promise<void> {
    const { snapshot } = this.#notes;
    const [generators] = await Promise.all([runGenerators(this.#paths), reloadSystem()]);
    compareGenerators(this.#generators, generators);
    const [stale, warnings] = await Promise.all([
      movedSockets(snapshot),
      checkLoading(snapshot, this.#changed, this.stopped),
    ]);
    this.#note({ stale });
    warnings.forEach(this.#warn);
    await this.#resume();

    this.restarted = [...new Set([...this.restarted, ...stale])];
    for (const [unit, identity] of this.#mounts) {
      if (this.#before(unit) !== "running" || identity !== await mountIdentity(unit)) continue;
      // Unmounting would stop all that uses it, and would empty a tmpfs.
      this.restarted = this.restarted.filter((name) => name !== unit);
      this.reloaded.push(unit);
    }
  }

  /** Restarts the units, and waits for all jobs that this causes. @throws {StepFailure} */
  async restart(signal: AbortSignal): Promise<void> {
    const { snapshot } = this.#notes;
    const walk = (): Promise<Map<string, Reached<Unit>>> =>
      reachFrom(snapshot, this.restarted.map((unit) => [unit, "restart"]));
    let reached = await walk();
    const starting = (): Unit[] =>
      [...reached.values()].filter(({ events }) => events.has("start") || events.has("restart"))
        .map(({ unit }) => unit);
    // Any other socket is down for a reason, such as a condition.
    const sockets = starting().filter(({ id, isRunning }) =>
      isRunning || this.restarted.includes(id) || isAmong(id, this.#changed)
    );
    const stopFirst = idsOf(await socketGroups(sockets));
    if (stopFirst.length > 0) {
      this.restarted = [...new Set([...this.restarted, ...stopFirst])];
      reached = await walk();
    }
    // A name can have become an alias with the new files.
    const named = this.restarted.every((name) => reached.has(name))
      ? starting().filter(({ id }) => this.restarted.includes(id))
      : await show(this.restarted);
    requireKnown(named, "restart");
    stopFirst.push(
      ...idsOf(named).filter((id) => id.endsWith(".mount") && this.#before(id) === "running"),
    );
    // A stop goes further than a restart. What only the stop reaches is started again too.
    for (const [id, it] of await reachFrom(snapshot, stopFirst.map((unit) => [unit, "stop"]))) {
      if (!reached.has(id) && it.unit.isRunning) {
        reached.set(id, { ...it, events: new Set(["restart"]) });
      }
    }
    this.#reached = [...reached.keys()];
    this.#note({ named: [...this.#notes.named, ...idsOf(named)] });

    // A unit that has hit its start limit would refuse the very fix for it.
    await tryJobs(["reset-failed"], idsOf(starting()));
    // A mount that failed in a restart would fail local-fs.target too, which leads to emergency mode.
    const { mounts = [], others = [] } = Object.groupBy(
      inStartOrder(named),
      (unit) => unit.endsWith(".mount") ? "mounts" : "others",
    );
    const steps = [["stop", stopFirst], ["start", mounts], ["restart", others]] as const;
    for (const [verb, units] of steps) {
      signal.throwIfAborted();
      await runJobs(verb, units, this.#reached);
    }
    if (this.#reached.length > named.length) await awaitJobs(this.#reached, snapshot, signal);

    const watched = unitsToWatch([...reached.values()], idsOf(named), this.#involvement);
    for (const unit of watched) this.health.watch(unit);
    const dependents = idsOf(watched.filter(({ mustRun }) => mustRun)).filter((id) =>
      !idsOf(named).includes(id)
    );
    // A stop passes on to dependents, but the start that follows it does not.
    const left = (await show(dependents)).filter(({ condition }) => condition === "stopped");
    signal.throwIfAborted();
    await runJobs("start", inStartOrder(left), this.#reached);
    if (left.length > 0) await awaitJobs(this.#reached, snapshot, signal);
  }

  /** @throws {StepFailure} */
  async reload(signal: AbortSignal): Promise<void> {
    const { snapshot } = this.#notes;
    const units = await show(this.reloaded);
    requireKnown(units, "reload");
    const { running = [], idle = [] } = Object.groupBy(
      units,
      ({ isRunning }) => isRunning ? "running" : "idle",
    );
    for (const { id } of idle) this.#warn(`${id} does not run, and so was not reloaded`);
    this.reloaded = idsOf(running);
    const reached = await reachFrom(snapshot, this.reloaded.map((unit) => [unit, "reload"]));
    for (const { id, restarts } of [...running, ...[...reached.values()].map(({ unit }) => unit)]) {
      this.health.watch({ id, mustRun: !this.#reached.includes(id), restarts });
    }
    signal.throwIfAborted();
    this.#note({ reloaded: this.reloaded });
    await runJobs("reload", this.reloaded);
    await awaitJobs([...reached.keys()], snapshot, signal);
  }

  /** Warns of what the operator may not expect of a change that has passed its checks. */
  async review(): Promise<SideEffects> {
    const { warnings, ...effects } = sideEffectsIn(await listUnits(), this.#involvement);
    warnings.forEach(this.#warn);
    return effects;
  }

  get #involvement(): Involvement {
    const { snapshot, named } = this.#notes;
    return {
      snapshot,
      named,
      reached: this.#reached,
      changed: this.#changed,
      stopped: this.stopped,
      reloaded: this.reloaded,
    };
  }

  #before(unit: string): Condition {
    return conditionIn(this.#notes.snapshot, unit);
  }

  #note(notes: Partial<UndoNotes>): void {
    this.#save(this.#notes = { ...this.#notes, ...notes });
  }
}

/** @throws {StepFailure} If systemd has no file for one of these units. */
function requireKnown(units: readonly Unit[], verb: string): void {
  const unknown = idsOf(units.filter(isMissing));
  if (unknown.length === 0) return;
  throw new StepFailure(`neither the node nor the new files have ${unknown.join(" ")} to ${verb}`);
}
