import { Job as JobApi } from "../../shared/api/contract.generated.ts";
import type { ApiBus } from "../../shared/daemon/api_bus.ts";
import { DBusError } from "../../shared/dbus/errors.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import type { Call } from "../../shared/dbus/server/call.ts";
import type { FleetNode } from "../fleet/fleet_node.ts";
import { Job, JOB_OBJECT } from "./job.ts";

export type JobCall = Call<[name: string, mode: string], [job: string]>;
export type AgentJobMethod = Method<[name: string, mode: string, id: number], []>;

/** Hears of each job, to tell clients. */
export interface JobListener {
  jobNew(job: Job): void;
  jobRemoved(job: Job, result: string): void;
  /** After `jobRemoved`, if the result came from systemd. */
  jobEnded(job: Job): void;
}

/** The jobs under way. They are not queued here: each node's systemd orders and merges its own. */
export class Jobs {
  readonly #api: ApiBus;
  readonly #listener: JobListener;
  /** By node first, so that a node can reach only its own. */
  readonly #running = new Map<FleetNode, Map<number, Job>>();
  #lastId = 0;

  constructor(api: ApiBus, listener: JobListener) {
    this.#api = api;
    this.#listener = listener;
  }

  list(): Job[] {
    return [...this.#running.values()].flatMap((jobs) => [...jobs.values()])
      .sort((a, b) => a.id - b.id);
  }

  /** Asks a node for a job. It exists from the moment that systemd has accepted it. */
  submit(node: FleetNode, call: JobCall, method: AgentJobMethod, type: string): void {
    const [unit, mode] = call.args();
    const job = new Job(this.#lastId = this.#lastId % 0xffff_ffff + 1, node, unit, type);
    node.request(method, [unit, mode, job.id], (reply) => {
      if (reply instanceof DBusError) return call.fail(reply);
      this.#running.set(node, (this.#running.get(node) ?? new Map()).set(job.id, job));
      this.#api.objects.add(job.path, job, JOB_OBJECT);
      this.#listener.jobNew(job);
      call.reply([job.path]);
    });
  }

  setState(node: FleetNode, id: number, state: string): void {
    const job = this.#running.get(node)?.get(id);
    if (job === undefined) return;
    job.state = state;
    this.#api.emitChange(job.path, JobApi.properties.State, state);
  }

  finish(node: FleetNode, id: number, result: string): void {
    const job = this.#running.get(node)?.get(id);
    if (job === undefined) return;
    this.#remove(job, result);
    this.#listener.jobEnded(job);
  }

  /** Ends a node's jobs with a result of our own. Its systemd may still carry them out. */
  abandon(node: FleetNode, result: string): void {
    for (const job of this.#running.get(node)?.values() ?? []) this.#remove(job, result);
    this.#running.delete(node);
  }

  #remove(job: Job, result: string): void {
    this.#running.get(job.node)?.delete(job.id);
    this.#listener.jobRemoved(job, result);
    this.#api.objects.remove(job.path);
  }
}
