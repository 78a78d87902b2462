import type { Job } from "../../../shared/api/client/job_tracker.ts";
import type { JobType, NodeClient } from "../../../shared/api/client/node_client.ts";
import { deadline } from "../../../shared/async/deadline.ts";
import { limiter } from "../../../shared/async/limiter.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import { isTerminal, paintState } from "../../terminal/style.ts";
import type { SubcommandContext } from "../context.ts";
import { durationOption } from "../options.ts";
import { formatEntry, lastEntries } from "../units/journal.ts";
import type { NodeTask, Pending } from "./node_task.ts";
import { DAEMON_UNITS, restartDaemon } from "./returning.ts";

const LINES_AFTER_FAILURE = 10;

const METHOD_NAMES: Record<JobType, string> = {
  "start": "StartUnit",
  "stop": "StopUnit",
  "restart": "RestartUnit",
  "reload": "ReloadUnit",
  "try-restart": "TryRestartUnit",
  "reload-or-restart": "ReloadOrRestartUnit",
};

/** Until a request is answered, the client keeps every job signal for it. So few wait at once. */
const REQUESTS_AT_ONCE = 32;

/** Checks a unit after its job is done. @throws {Error} If the unit is not as it should be. */
type CheckAfter = () => Promise<void>;
/** Called before a unit's job is queued. */
export type Check = (node: NodeClient, unit: string) => Promise<CheckAfter>;

/** Tells how many milliseconds are left, counting from when it is first asked. */
function countdown(total: number | undefined): () => number | undefined {
  let end: number | undefined;
  return () => {
    if (total === undefined) return undefined;
    end ??= Date.now() + total;
    return Math.max(0, end - Date.now());
  };
}

export function describeJob(type: JobType, unit: string): string {
  return `Unit ${printable(unit)} ${METHOD_NAMES[type]} operation`;
}

/** Queues jobs of one type, waits for them, and reports each. */
export class JobRunner {
  readonly #context: SubcommandContext;
  readonly #type: JobType;
  readonly #check: Check | undefined;
  readonly #timeout: number | undefined;
  readonly #limit = limiter(REQUESTS_AT_ONCE);

  /** @throws {UserError} If `--timeout` is no time. */
  constructor(context: SubcommandContext, type: JobType, check?: Check) {
    this.#context = context;
    this.#type = type;
    this.#check = check;
    this.#timeout = durationOption(context.options, "timeout");
  }

  /** Queues all jobs before it waits for any, so that systemd orders them as the units ask. */
  async run(task: NodeTask, units: readonly string[]): Promise<void> {
    const timeLeft = countdown(this.#timeout);
    const waits: Promise<void>[] = [];
    const daemons: string[] = [];
    await task.eachUnit(units, async (unit) => {
      if (this.#takesLinkAway(unit)) return void daemons.push(unit);
      const pending: Pending = { unit };
      const forget = (): boolean => task.pending.delete(pending);
      try {
        const check = await this.#check?.(task.node, unit);
        const job = await this.#limit(() => {
          const timeout = timeLeft();
          if (timeout === 0) throw new UserError("not queued, because --timeout has run out");
          task.pending.add(pending);
          return task.node.queueJob(this.#type, unit, { timeout });
        });
        pending.job = job.id;
        const ending = (): Promise<string> => this.#resultOf(job, timeLeft()).finally(forget);
        const wait = this.#follow(task, job, ending, check);
        waits.push(wait.catch((error) => task.fail(error, { unit, job: job.id })));
      } catch (error) {
        forget();
        throw error;
      }
    });
    await Promise.all(waits);
    // These come last, since the results of all other jobs would be lost with the link.
    await task.eachUnit(daemons, async (unit) => {
      const check = await this.#check?.(task.node, unit);
      const { job, result } = await restartDaemon(task.node, this.#type, unit, timeLeft());
      await this.#follow(task, { unit, id: job }, () => Promise.resolve(result), check);
    });
  }

  #takesLinkAway(unit: string): boolean {
    const { literalNames, options } = this.#context;
    return !literalNames && !options.has("no-block") && this.#type.endsWith("restart") &&
      DAEMON_UNITS.includes(unit);
  }

  #resultOf(job: Job, timeout: number | undefined): Promise<string> {
    const limit = `--timeout ${this.#context.options.get("timeout")}`;
    const timeoutError = (): Error =>
      new UserError(
        `job ${job.id} for ${job.unit} is still running after ${limit}; 'bluechi ctl cancel ${job.id}' ends it`,
      );
    return deadline(job.result(), { timeout, timeoutError });
  }

  async #follow(
    task: NodeTask,
    { unit, id }: { unit: string; id?: number },
    ending: () => Promise<string>,
    check: CheckAfter | undefined,
  ): Promise<void> {
    const operation = describeJob(this.#type, unit);
    if (this.#context.options.has("no-block")) {
      task.print(`${operation} queued as job ${id}`);
      return task.record({ unit, job: id, result: "queued" });
    }
    const result = await ending();
    task.print(`${operation} result: ${paintState(result)}`);
    try {
      if (result === "done") await check?.();
      else if (result === "failed") await this.#showLastLines(task, unit);
    } catch (error) {
      await this.#showLastLines(task, unit);
      throw error;
    }
    task.record({ unit, job: id, result, ok: result === "done" });
  }

  async #showLastLines(task: NodeTask, unit: string): Promise<void> {
    if (!isTerminal() || this.#context.options.has("json")) return;
    // The journal lines are an extra. If the agent cannot give them, the result is still printed.
    const entries = await lastEntries(task.node, unit, LINES_AFTER_FAILURE).catch(() => []);
    for (const line of entries.flatMap(formatEntry)) task.print(`  ${line}`);
  }
}
