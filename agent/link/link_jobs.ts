import { InternalAgent, InternalAgentMetrics } from "../../shared/api/internal.generated.ts";
import { LINK_AGENT, LINK_METRICS_PATH } from "../../shared/api/names.ts";
import { microseconds } from "../../shared/daemon/dual_timestamp.ts";
import type { Connection } from "../../shared/dbus/connection/connection.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import type { Call } from "../../shared/dbus/server/call.ts";
import { implement } from "../../shared/dbus/server/implementation.ts";
import type { ObjectTree } from "../../shared/dbus/server/object_tree.ts";
import { log } from "../../shared/log/mod.ts";
import type { JobMethod, JobTracker } from "../systemd/job_tracker.ts";

const { JobStateChanged, JobDone } = InternalAgent.signals;
const { AgentJobMetrics } = InternalAgentMetrics.signals;

export type JobRequest = Call<[name: string, mode: string, id: number], []>;

export function noSuchJob(id: number): DBusError {
  return new DBusError(ErrorName.Failed, `No job with ID '${id}' found`);
}

/** The jobs of one controller, under its ids. */
export class LinkJobs {
  readonly #connection: Connection;
  readonly #objects: ObjectTree;
  readonly #tracker: JobTracker;
  readonly #systemdPaths = new Map<number, string>();
  #timed = false;

  constructor(connection: Connection, objects: ObjectTree, tracker: JobTracker) {
    this.#connection = connection;
    this.#objects = objects;
    this.#tracker = tracker;
  }

  get size(): number {
    return this.#systemdPaths.size;
  }

  submit(call: JobRequest, method: JobMethod): void {
    const connection = this.#connection;
    const [unit, mode, id] = call.args();
    const began = performance.now();
    this.#tracker.submit(method, unit, mode, {
      refused: (error) => call.fail(error),
      queued: (path) => {
        this.#systemdPaths.set(id, path);
        call.reply([]);
      },
      stateChanged: (state) => connection.emit(LINK_AGENT, JobStateChanged, [id, state]),
      ended: (result) => {
        this.#systemdPaths.delete(id);
        if (this.#timed) {
          const took = microseconds(performance.now() - began);
          const origin = { path: LINK_METRICS_PATH };
          connection.emit(origin, AgentJobMetrics, [unit, method.name, took]);
        }
        connection.emit(LINK_AGENT, JobDone, [id, result]);
        log.info(`Sending JobDone ${id}, result: ${result}`);
      },
    });
    log.info(`Request to ${method.name} unit: ${unit} - Action: ${mode}`);
  }

  cancel(call: Call<[id: number], []>): void {
    const [id] = call.args();
    const path = this.#systemdPaths.get(id);
    if (path === undefined) throw noSuchJob(id);
    this.#tracker.cancel(path, (reply) => call.relay(reply));
  }

  /** Turns the reports of job timings on or off. @throws {DBusError} If that changes nothing. */
  setTimed(timed: boolean): void {
    if (timed === this.#timed) {
      throw new DBusError(
        ErrorName.InvalidArgs,
        `Metrics already ${timed ? "enabled" : "disabled"}`,
      );
    }
    this.#timed = timed;
    const objects = this.#objects;
    if (timed) objects.add(LINK_METRICS_PATH, this, [implement(InternalAgentMetrics, {})]);
    else objects.remove(LINK_METRICS_PATH);
  }
}
