import { UNKNOWN_RESULT } from "../../shared/api/names.ts";
import { SystemdJob, SystemdManager } from "../../shared/api/systemd.generated.ts";
import { decodeBody } from "../../shared/dbus/codec/body.ts";
import type { EncodedArray } from "../../shared/dbus/codec/encoded_array.ts";
import type { ReplyHandler } from "../../shared/dbus/connection/pending_calls.ts";
import { DBusError } from "../../shared/dbus/errors.ts";
import type { Method } from "../../shared/dbus/interface.ts";
import { MANAGER, type Systemd } from "./systemd.ts";

const { CancelJob, ListJobs } = SystemdManager.methods;

export type JobMethod = Method<[name: string, mode: string], [job: string]>;

/** Gets either `refused` alone, or `queued`, then any changes of state, then `ended`. */
export interface JobFollower {
  refused(error: DBusError): void;
  queued?(path: string): void;
  stateChanged?(state: string): void;
  ended(result: string): void;
}

interface TrackedJob {
  /** Several, when systemd has merged requests into one job. */
  readonly followers: JobFollower[];
  state: string | undefined;
}

/** Follows the jobs that we gave systemd to their end. */
export class JobTracker {
  readonly #systemd: Systemd;
  readonly #byPath = new Map<string, TrackedJob>();

  constructor(systemd: Systemd) {
    this.#systemd = systemd;
  }

  submit(method: JobMethod, unit: string, mode: string, follower: JobFollower): void {
    // systemd may send the reply and JobRemoved in one read, so the job is recorded while the
    // reply is dispatched. After an await it could be too late.
    this.#systemd.request(MANAGER, method, [unit, mode], (reply) => {
      if (reply instanceof DBusError) return follower.refused(reply);
      const [path] = decodeBody(reply, method.out);
      const job = this.#byPath.get(path) ?? { followers: [], state: undefined };
      this.#byPath.set(path, job);
      job.followers.push(follower);
      follower.queued?.(path);
      if (job.state !== undefined) follower.stateChanged?.(job.state);
    });
  }

  cancel(path: string, onReply: ReplyHandler): void {
    const id = Number(path.slice(path.lastIndexOf("/") + 1));
    this.#systemd.request(MANAGER, CancelJob, [id], onReply);
  }

  onPropertiesChanged(path: string, values: EncodedArray): void {
    const job = this.#byPath.get(path);
    const state = job && values.lookUp(SystemdJob.properties.State.name);
    if (job === undefined || typeof state !== "string") return;
    job.state = state;
    for (const follower of job.followers) follower.stateChanged?.(state);
  }

  onJobRemoved(path: string, result: string): void {
    const job = this.#byPath.get(path);
    this.#byPath.delete(path);
    for (const follower of job?.followers ?? []) follower.ended(result);
  }

  /**
   * Ends the jobs that finished while the connection to systemd was down. Their result is unknown.
   */
  reconcile(): void {
    if (this.#byPath.size === 0) return;
    this.#systemd.request(MANAGER, ListJobs, [], (reply) => {
      // If the connection broke again, this runs again after the next reconnection.
      if (reply instanceof DBusError) return;
      const alive = new Set(decodeBody(reply, ListJobs.out)[0].map(([, , , , path]) => path));
      for (const path of this.#byPath.keys()) {
        if (!alive.has(path)) this.onJobRemoved(path, UNKNOWN_RESULT);
      }
    });
  }
}
