import type { JobInfo } from "../../../shared/api/client/mod.ts";
import type { JobRow } from "../page/view.ts";

/** The upper bounds of the duration histogram, in seconds. systemd's default timeout is 90. */
export const DURATION_BOUNDS = [0.01, 0.05, 0.25, 1, 2.5, 5, 10, 30, 60, 120, 300];

// Each result is a Prometheus series. A node chooses the text, so any other counts as `other`.
const RESULTS = ["done", "failed", "canceled", "timeout", "dependency", "skipped", "unknown"];
const OTHER_RESULT = "other";

const ENDED_JOBS_KEPT = 50;

/** The jobs under way, the last few that ended, and running totals. */
export class RecentJobs {
  /** Newest first. */
  readonly ended: JobRow[] = [];
  /** How many jobs have ended, by result. */
  readonly totals = new Map([...RESULTS, OTHER_RESULT].map((result) => [result, 0]));
  /** A cumulative histogram of the jobs seen from beginning to end. */
  readonly durations = { buckets: DURATION_BOUNDS.map(() => 0), count: 0, seconds: 0 };
  #running = new Map<number, JobInfo>();
  readonly #began = new Map<number, number>();
  /** The jobs that ended while a listing was on its way. */
  #overtaken?: Set<number>;

  /** Oldest first. */
  get running(): JobRow[] {
    return [...this.#running.values()].sort((a, b) => a.id - b.id)
      .map((job) => ({ ...job, began: this.#began.get(job.id) ?? 0, ended: 0 }));
  }

  get runningCount(): number {
    return this.#running.size;
  }

  begin(id: number, time: number): void {
    this.#began.set(id, time);
  }

  end({ id, node, unit, state }: Omit<JobInfo, "type">, ended: number): void {
    const began = this.#began.get(id) ?? 0;
    const type = this.#running.get(id)?.type ?? "";
    this.#began.delete(id);
    this.#running.delete(id);
    this.#overtaken?.add(id);
    this.ended.unshift({ id, node, unit, type, state, began, ended });
    this.ended.splice(ENDED_JOBS_KEPT);

    const result = RESULTS.includes(state) ? state : OTHER_RESULT;
    this.totals.set(result, (this.totals.get(result) ?? 0) + 1);
    if (began !== 0) this.#observe(Math.max(0, ended - began) / 1000);
  }

  /** Replaces the running jobs with what `list` finds. */
  async refill(list: () => Promise<JobInfo[]>): Promise<void> {
    const earlier = [...this.#began.keys()];
    const overtaken = this.#overtaken = new Set<number>();
    const jobs = (await list()).filter(({ id }) => !overtaken.has(id));
    this.#overtaken = undefined;
    this.#running = new Map(jobs.map((job) => [job.id, job]));
    // BlueChi 1.2.2 drops the jobs of a lost node without a signal.
    for (const id of earlier) if (!this.#running.has(id)) this.#began.delete(id);
  }

  /** A new controller counts its jobs from 1 again. */
  forgetRunning(): void {
    this.#running.clear();
    this.#began.clear();
    this.#overtaken = undefined;
  }

  #observe(seconds: number): void {
    this.durations.count++;
    this.durations.seconds += seconds;
    DURATION_BOUNDS.forEach((bound, index) => {
      if (seconds <= bound) this.durations.buckets[index]++;
    });
  }
}
