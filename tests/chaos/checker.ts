import { WILDCARD } from "../../shared/api/names.ts";
import { deadline, ignoreTimeout } from "../../shared/async/deadline.ts";
import { delay } from "../../shared/async/delay.ts";
import { TimeoutError } from "../../shared/dbus/errors.ts";
import { messageOf } from "../../shared/text/errors.ts";
import { type SeenJob, type Told, Witness } from "../support/api/witness.ts";
import type { Fleet } from "../support/cluster/mod.ts";
import { FLAPPING_UNIT, HOST, NODES, STEADY_UNITS, TOGGLED_UNITS, VISITOR } from "./stage.ts";
import { type Truth, truthOf } from "./truth.ts";

const NAMED_UNITS = [...STEADY_UNITS, ...TOGGLED_UNITS, VISITOR, HOST, FLAPPING_UNIT];

export class BrokenPromise extends Error {
  constructor(readonly promise: 1 | 2 | 3 | 4 | 5, evidence: string) {
    super(`Promise ${promise} is broken: ${evidence}`);
  }
}

/** The clients of one controller, for as long as it and its bus last. */
interface Audience {
  readonly witness: Witness;
  readonly byName: Told;
  readonly byWildcard: Told;
  /** The controller or its bus was killed, so that no `JobRemoved` could be sent. */
  isExcused: boolean;
}

/** Holds the fleet to the promises of docs/reference/reliability.md. Its checks throw `BrokenPromise`. */
export class Checker implements Disposable {
  /** How long the fleet has to come right. Longer than any call may take. */
  patienceMs = 40_000;
  readonly tally = { calls: 0, jobs: 0, unknown: 0, bystanderCalls: 0 };
  readonly #fleet: Fleet;
  readonly #invocations = new Map<string, string>();
  /** The jobs that ran an instance of `once@`, by `node instance`. */
  readonly #runs = new Map<string, SeenJob>();
  readonly #calls = new Set<Promise<unknown>>();
  #audience: Audience;
  #unanswered: string | undefined;

  static async of(fleet: Fleet): Promise<Checker> {
    const checker = new Checker(fleet, await gatherAudience(fleet));
    await checker.checkHealed();
    return checker;
  }

  private constructor(fleet: Fleet, audience: Audience) {
    this.#fleet = fleet;
    this.#audience = audience;
  }

  get witness(): Witness {
    return this.#audience.witness;
  }

  get monitors(): Told[] {
    return [this.#audience.byName, this.#audience.byWildcard];
  }

  /** Follows a call to its answer. An error is an answer too, and gives undefined. */
  track<T>(what: string, call: Promise<T>): Promise<T | undefined> {
    this.tally.calls++;
    const answer = call.catch((error) => {
      if (error instanceof TimeoutError) this.#unanswered = what;
      return undefined;
    }).finally(() => this.#calls.delete(answer));
    this.#calls.add(answer);
    return answer;
  }

  noteRun(node: string, instance: string, job: SeenJob): void {
    this.#runs.set(`${node} ${instance}`, job);
  }

  excuseLostJobs(): void {
    this.#audience.isExcused = true;
  }

  noteReboot(node: string): void {
    for (const unit of STEADY_UNITS) this.#invocations.delete(`${node} ${unit}`);
  }

  /** Promise 4, while a fault holds: the nodes that it does not touch answer. */
  async checkBystanders(names: readonly string[]): Promise<void> {
    await Promise.all(names.map(async (name) => {
      this.tally.bystanderCalls++;
      await this.witness.node(name).GetDefaultTarget({ timeout: this.patienceMs / 4 })
        .catch((error) => {
          throw new BrokenPromise(4, `${name} had no fault, but a call to it failed: ${error}`);
        });
    }));
  }

  /** Promises 1 to 3, once the faults have healed and no more work is being asked for. */
  async checkHealed(): Promise<void> {
    await deadline(Promise.all(this.#calls), { timeout: this.patienceMs }).catch(ignoreTimeout);
    if (this.#unanswered !== undefined || this.#calls.size > 0) {
      throw new BrokenPromise(1, `${this.#unanswered ?? "a call"} got no answer`);
    }
    await this.eventually(async () => {
      await this.#followController();
      await Promise.all(
        NODES.map((name) =>
          this.witness.node(name).GetDefaultTarget().catch((error) => {
            throw new BrokenPromise(2, `${name} is not back: ${messageOf(error)}`);
          })
        ),
      );
      checkJobs(this.#audience);
      await Promise.all(this.#fleet.nodes.map(async (node) => {
        const truth = await truthOf(node);
        this.#checkRuns(node.name, truth);
        this.#checkSteadyUnits(node.name, truth);
        this.#checkMonitors(node.name, truth);
      }));
    });
    this.#runs.clear();
    this.#closeBooks();
  }

  /** Repeats a check until it passes, or throws its last failure. */
  async eventually(check: () => Promise<void>): Promise<void> {
    const deadline = performance.now() + this.patienceMs;
    for (let pause = 40;; pause = Math.min(pause * 1.5, 300)) {
      try {
        return await check();
      } catch (error) {
        if (performance.now() > deadline) throw error;
      }
      await delay(pause);
    }
  }

  [Symbol.dispose](): void {
    this.witness[Symbol.dispose]();
  }

  async #followController(): Promise<void> {
    if (!this.witness.isOver) return;
    checkJobs(this.#audience);
    this.#closeBooks();
    this[Symbol.dispose]();
    this.#audience = await gatherAudience(this.#fleet);
  }

  #closeBooks(): void {
    for (const { results } of this.witness.jobs.values()) {
      if (counted.has(results)) continue;
      counted.add(results);
      this.tally.jobs++;
      if (results[0] === "unknown") this.tally.unknown++;
    }
    for (const { events } of this.monitors) events.length = 0;
  }

  #checkRuns(node: string, { runs }: Truth): void {
    const seen = new Set<string>();
    for (const line of runs) {
      if (seen.has(line)) throw new BrokenPromise(1, `a job ran twice on ${node}: ${line}`);
      seen.add(line);
    }
    for (const [key, { results }] of this.#runs) {
      const [where, instance] = key.split(" ");
      if (where !== node || results[0] !== "done" || seen.has(`ended ${instance}`)) continue;
      throw new BrokenPromise(1, `once@${instance} is said to be done, but never ended on ${node}`);
    }
  }

  #checkSteadyUnits(node: string, { states, invocations }: Truth): void {
    for (const unit of STEADY_UNITS) {
      const key = `${node} ${unit}`;
      const [before, now] = [this.#invocations.get(key), invocations.get(unit)];
      const isRunning = states.get(unit) === "active/running" && Boolean(now);
      if (before !== undefined && !(isRunning && now === before)) {
        throw new BrokenPromise(3, `${unit} on ${node} was ${isRunning ? "restarted" : "stopped"}`);
      }
      if (!isRunning) throw new BrokenPromise(2, `${unit} on ${node} has not come up since boot`);
      this.#invocations.set(key, now as string);
    }
  }

  /** A wildcard reports only what changes, so it answers for the units that it has spoken of. */
  #checkMonitors(node: string, { states }: Truth): void {
    const { byName, byWildcard } = this.#audience;
    const spokenOf = [...byWildcard.states.keys()].filter((key) => key.startsWith(`${node} `))
      .map((key) => key.slice(node.length + 1)).filter((unit) => unit !== WILDCARD);
    for (const [told, units] of [[byName, NAMED_UNITS], [byWildcard, spokenOf]] as const) {
      for (const unit of units) {
        const heard = told.states.get(`${node} ${unit}`) ?? "unloaded";
        const actual = states.get(unit) ?? "unloaded";
        if (heard === actual) continue;
        const monitor = told === byName ? "named" : "wildcard";
        const evidence = `${unit} on ${node} is ${actual}, but the ${monitor} monitor has ${heard}`;
        const events = told.events.filter((event) => event.startsWith(`${node} ${unit} `));
        throw new BrokenPromise(2, [evidence, ...events.slice(-10)].join("\n  "));
      }
    }
  }
}

const counted = new WeakSet<string[]>();

async function gatherAudience(fleet: Fleet): Promise<Audience> {
  const witness = await Witness.of(fleet.main);
  const byName = await witness.monitor(WILDCARD, NAMED_UNITS);
  const byWildcard = await witness.monitor(WILDCARD, [WILDCARD]);
  return { witness, byName, byWildcard, isExcused: false };
}

function checkJobs({ witness, isExcused }: Audience): void {
  for (const { path, results } of witness.jobs.values()) {
    if (results.length === 1 || (results.length === 0 && isExcused && witness.isOver)) continue;
    throw new BrokenPromise(1, `${path} got ${results.length} JobRemoved signals`);
  }
}
