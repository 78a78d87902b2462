import { Job as JobApi } from "../../shared/api/contract.generated.ts";
import { InternalAgent } from "../../shared/api/internal.generated.ts";
import { jobPath } from "../../shared/api/names.ts";
import type { ApiBus, Audited } from "../../shared/daemon/api_bus.ts";
import type { AuditSubject } from "../../shared/daemon/audit.ts";
import type { Call } from "../../shared/dbus/call.ts";
import { DBusError } from "../../shared/dbus/errors.ts";
import { implement } from "../../shared/dbus/implementation.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import { log } from "../../shared/log/mod.ts";
import type { Announcer } from "../api/signals.ts";
import type { FleetNode } from "../fleet/fleet_node.ts";
import type { Metrics } from "../api/metrics.ts";

export type JobCall = Call<[name: string, mode: string], [job: string]>;
export type AgentJobMethod = Method<[name: string, mode: string, id: number], []>;

export class Job implements Audited {
  readonly id: number;
  readonly path: string;
  readonly node: FleetNode;
  readonly unit: string;
  readonly type: string;
  readonly requestedAt: number = performance.now();
  state = "waiting";

  constructor(id: number, node: FleetNode, unit: string, type: string) {
    this.id = id;
    this.path = jobPath(id);
    this.node = node;
    this.unit = unit;
    this.type = type;
  }

  get auditSubject(): AuditSubject {
    return { node: this.node.name, unit: this.unit };
  }
}

const JOB_OBJECT = [implement<typeof JobApi, Job>(JobApi, {
  Cancel({ id, node }, call): void {
    node.request(InternalAgent.methods.JobCancel, [id], (reply) => {
      if (reply instanceof DBusError) log.warn(`Cannot cancel job ${id}: ${reply.message}`);
    });
    call.reply([]);
  },
  Id: (job) => job.id,
  Node: (job) => job.node.name,
  Unit: (job) => job.unit,
  JobType: (job) => job.type,
  State: (job) => job.state,
})];

/** The jobs under way. There is no queue: ordering, merging and conflicts are each systemd's. */
export class Jobs {
  readonly #api: ApiBus;
  readonly #announcer: Announcer;
  readonly #metrics: Metrics;
  /** By node first, so that a node can reach only its own. */
  readonly #running = new Map<FleetNode, Map<number, Job>>();
  #lastId = 0;

  constructor(api: ApiBus, announcer: Announcer, metrics: Metrics) {
    this.#api = api;
    this.#announcer = announcer;
    this.#metrics = metrics;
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
      this.#announcer.jobNew(job);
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
    this.#metrics.jobEnded(job);
  }

  /** Ends a node's jobs without word from its systemd, which may well carry on with them. */
  abandon(node: FleetNode, result: string): void {
    for (const job of this.#running.get(node)?.values() ?? []) this.#remove(job, result);
    this.#running.delete(node);
  }

  #remove(job: Job, result: string): void {
    this.#running.get(job.node)?.delete(job.id);
    this.#announcer.jobRemoved(job, result);
    this.#api.objects.remove(job.path);
  }
}
