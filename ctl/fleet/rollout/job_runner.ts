import type { Job } from "../../../shared/api/client/job_tracker.ts";
import type { JobType } from "../../../shared/api/client/node_client.ts";
import { within } from "../../../shared/async/delay.ts";
import { printable } from "../../../shared/text/printable.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { Session } from "../context.ts";
import { limiter } from "../../../shared/async/limiter.ts";
import type { NodeTask, Pending } from "./node_task.ts";
import { durationOption } from "../quantities.ts";
import { isTerminal, paintState } from "../../terminal/style.ts";

const METHOD_NAMES: Record<JobType, string> = {
  "start": "StartUnit",
  "stop": "StopUnit",
  "restart": "RestartUnit",
  "reload": "ReloadUnit",
  "try-restart": "TryRestartUnit",
  "reload-or-restart": "ReloadOrRestartUnit",
};

/** Each unanswered request notes every job that is announced meanwhile, so they are kept few. */
const REQUESTS_AT_ONCE = 32;

/** Checks a unit after its job is done. @throws {Error} If the unit is not as it should be. */
export type Check = (task: NodeTask, unit: string) => Promise<void>;

/** Tells how many milliseconds are left, counting from when it is first asked. */
function countdown(total: number | undefined): () => number | undefined {
  let end: number | undefined;
  return () => {
    if (total === undefined) return undefined;
    end ??= Date.now() + total;
    return Math.max(0, end - Date.now());
  };
}

/** Queues jobs of one type, waits for them, and reports each. */
export class JobRunner {
  readonly #session: Session;
  readonly #type: JobType;
  readonly #check: Check | undefined;
  readonly #timeout: number | undefined;
  readonly #limit = limiter(REQUESTS_AT_ONCE);

  /** @throws {UserError} If `--timeout` is no time. */
  constructor(session: Session, type: JobType, check?: Check) {
    this.#session = session;
    this.#type = type;
    this.#check = check;
    this.#timeout = durationOption(session.options, "timeout");
  }

  /** Queues all jobs before it waits for any, so that systemd orders them as the units ask. */
  async run(task: NodeTask, units: readonly string[]): Promise<void> {
    const timeLeft = countdown(this.#timeout);
    const waits: Promise<void>[] = [];
    await task.eachUnit(units, async (unit) => {
      const pending: Pending = { unit };
      const forget = (): boolean => task.pending.delete(pending);
      try {
        const job = await this.#limit(() => {
          const timeout = timeLeft();
          if (timeout === 0) throw new UserError("not queued, because --timeout has run out");
          task.pending.add(pending);
          return task.node.queueJob(this.#type, unit, { timeout });
        });
        pending.job = job.id;
        const wait = this.#follow(
          task,
          job,
          () => within(timeLeft(), job.result()).finally(forget),
        );
        waits.push(wait.catch((error) => task.fail(error, { unit, job: job.id })));
      } catch (error) {
        forget();
        throw error;
      }
    });
    await Promise.all(waits);
  }

  async #follow(
    task: NodeTask,
    job: Job,
    ending: () => Promise<string | undefined>,
  ): Promise<void> {
    const { legacy, options } = this.#session;
    const { unit, id } = job;
    const operation = `Unit ${printable(unit)} ${METHOD_NAMES[this.#type]} operation`;
    if (options.has("no-block")) {
      task.print(`${operation} queued as job ${id}`);
      return task.record({ unit, job: id, result: "queued" });
    }
    const result = await ending();
    if (result === undefined) {
      throw new UserError(
        `job ${id} for ${unit} is still running after --timeout ${options.get("timeout")}; ` +
          `'bluechi ctl cancel ${id}' ends it`,
      );
    }
    task.print(`${operation} result: ${paintState(result)}`);
    try {
      if (result === "done") await this.#check?.(task, unit);
      else if (result === "failed") await this.#showLastLines(task, unit);
    } catch (error) {
      await this.#showLastLines(task, unit);
      throw error;
    }
    task.record({ unit, job: id, result, ok: legacy || result === "done" });
  }

  async #showLastLines(task: NodeTask, unit: string): Promise<void> {
    if (!isTerminal() || this.#session.options.has("json")) return;
    const { lastLines } = await import("../units/journal.ts");
    // They are a courtesy: an agent that cannot give them must not hide the result.
    const lines = await lastLines(task.node, unit).catch(() => []);
    for (const line of lines) task.print(`  ${line}`);
  }
}
