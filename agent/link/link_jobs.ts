import { InternalAgent, InternalAgentMetrics } from "../../shared/api/internal.generated.ts";
import { LINK_METRICS_PATH } from "../../shared/api/names.ts";
import { microseconds } from "../../shared/daemon/dual_timestamp.ts";
import type { Call } from "../../shared/dbus/call.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import { implement } from "../../shared/dbus/implementation.ts";
import { log } from "../../shared/log/mod.ts";
import type { Session } from "./controller_link.ts";
import type { JobMethod } from "../systemd/job_tracker.ts";

const { JobStateChanged, JobDone } = InternalAgent.signals;
const { AgentJobMetrics } = InternalAgentMetrics.signals;

export type JobRequest = Call<[name: string, mode: string, id: number], []>;

export function noSuchJob(id: number): DBusError {
  return new DBusError(ErrorName.Failed, `No job with ID '${id}' found`);
}

/** The jobs of one controller, under its ids. */
export class SessionJobs {
  readonly #session: Session;
  readonly #systemdPaths = new Map<number, string>();
  #timed = false;

  constructor(session: Session) {
    this.#session = session;
  }

  get size(): number {
    return this.#systemdPaths.size;
  }

  submit(call: JobRequest, method: JobMethod): void {
    const session = this.#session;
    const [unit, mode, id] = call.args();
    const began = performance.now();
    session.host.jobs.submit(method, unit, mode, {
      refused: (error) => call.fail(error),
      queued: (path) => {
        this.#systemdPaths.set(id, path);
        call.reply([]);
      },
      stateChanged: (state) => session.emit(JobStateChanged, [id, state]),
      ended: (result) => {
        this.#systemdPaths.delete(id);
        if (this.#timed) {
          const took = microseconds(performance.now() - began);
          const origin = { path: LINK_METRICS_PATH };
          session.connection.emit(origin, AgentJobMetrics, [unit, method.name, took]);
        }
        session.emit(JobDone, [id, result]);
        log.info(`Sending JobDone ${id}, result: ${result}`);
      },
    });
    log.info(`Request to ${method.name} unit: ${unit} - Action: ${mode}`);
  }

  cancel(call: Call<[id: number], []>): void {
    const [id] = call.args();
    const path = this.#systemdPaths.get(id);
    if (path === undefined) throw noSuchJob(id);
    this.#session.host.jobs.cancel(path, (reply) => call.relay(reply));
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
    const { objects } = this.#session;
    if (timed) objects.add(LINK_METRICS_PATH, this, [implement(InternalAgentMetrics, {})]);
    else objects.remove(LINK_METRICS_PATH);
  }
}
