import type { Bus, CallOptions } from "../../dbus/bus.ts";
import { callDeadline } from "../../dbus/call_deadline.ts";
import { ClosedError } from "../../dbus/errors.ts";
import { Controller, Job as JobInterface, Node } from "../contract.generated.ts";
import { CONTROLLER_NAME, nodePath, ROOT_PATH, UNKNOWN_RESULT } from "../names.ts";
import { JobLostError } from "./errors.ts";
import { listenAll } from "./listen_all.ts";
import { watchNameOwner } from "./name_owner.ts";
import { createProxy, watchProperty } from "./proxy.ts";

/** systemd's word for how a job ended, or `cancelled due to shutdown` from the controller. */
export type JobResult =
  | "done"
  | "canceled"
  | "timeout"
  | "failed"
  | "dependency"
  | "skipped"
  | (string & Record<never, never>);

/** A job that a node has accepted. */
export interface Job {
  readonly id: number;
  readonly path: string;
  readonly node: string;
  readonly unit: string;
  /**
   * Waits for the job's end, without limit unless one is given.
   * @throws {JobLostError} If the node or the controller goes away first.
   */
  result(options?: CallOptions): Promise<JobResult>;
  /** Asks systemd to cancel the job. `result` tells whether that came in time. */
  cancel(options?: CallOptions): Promise<void>;
}

type Outcome = { result: JobResult } | { lost: string } | { closed: Error };

/** A call whose reply has not been read, and what became of each job announced meanwhile. */
interface Request {
  readonly nodePath: string;
  readonly announced: Map<string, Outcome | undefined>;
}

/** Follows jobs from the request to the end, over one set of listeners for any number of them. */
export class JobTracker {
  readonly #bus: Bus;
  readonly #requests = new Set<Request>();
  readonly #running = new Map<string, { nodePath: string; end(outcome: Outcome): void }>();
  #listeners: Promise<Disposable> | undefined;

  constructor(bus: Bus) {
    this.#bus = bus;
    bus.closed.then((cause) => this.#endAll({ closed: new ClosedError({ cause }) }));
  }

  /** Makes `call`, which returns a job's path, and follows that job. */
  async track(
    node: string,
    unit: string,
    call: () => Promise<string>,
    options?: CallOptions,
  ): Promise<Job> {
    await callDeadline(this.#listeners ??= this.#listen(), options);
    // JobRemoved can arrive in the same read as the reply, before this function has the job's path.
    // JobNew always comes before the reply. So the result of every job that is announced until then
    // is kept.
    const request: Request = { nodePath: nodePath(node), announced: new Map() };
    this.#requests.add(request);
    try {
      const path = await call();
      const outcome = new Promise<Outcome>((end) => {
        const early = request.announced.get(path);
        if (early !== undefined) end(early);
        else this.#running.set(path, { nodePath: request.nodePath, end });
      });
      return this.#makeJob(path, node, unit, outcome);
    } finally {
      this.#requests.delete(request);
    }
  }

  #makeJob(path: string, node: string, unit: string, ended: Promise<Outcome>): Job {
    const target = { destination: CONTROLLER_NAME, path };
    return {
      id: Number(path.slice(path.lastIndexOf("/") + 1)),
      path,
      node,
      unit,
      async result(options?: CallOptions): Promise<JobResult> {
        const outcome = await callDeadline(ended, options);
        if ("result" in outcome) return outcome.result;
        throw "lost" in outcome ? new JobLostError(node, unit, outcome.lost) : outcome.closed;
      },
      cancel: (options) => createProxy(this.#bus, target, JobInterface).Cancel(options),
    };
  }

  async #listen(): Promise<Disposable> {
    const destination = CONTROLLER_NAME;
    const controller = createProxy(this.#bus, { destination, path: ROOT_PATH }, Controller);
    try {
      return await listenAll(
        controller.on("JobNew", (_id, path) => {
          for (const request of this.#requests) request.announced.set(path, undefined);
        }),
        controller.on("JobRemoved", (_id, path, _node, _unit, result) => {
          const lost = "contact with the node was lost";
          this.#end(path, result === UNKNOWN_RESULT ? { lost } : { result });
        }),
        // BlueChi 1.2.2 drops the jobs of a node that goes offline without a signal.
        watchProperty(this.#bus, { destination }, Node.properties.Status, (status, { path }) => {
          if (status === "offline") this.#endAll({ lost: "contact with the node was lost" }, path);
        }),
        watchNameOwner(this.#bus, destination, (_owner, previous) => {
          if (previous !== undefined) this.#endAll({ lost: "the controller stopped" });
        }),
      );
    } catch (error) {
      this.#listeners = undefined;
      throw error;
    }
  }

  #end(path: string, outcome: Outcome): void {
    for (const { announced } of this.#requests) announced.set(path, outcome);
    this.#running.get(path)?.end(outcome);
    this.#running.delete(path);
  }

  /** Ends the jobs of the node at `nodePath`, or of every node. */
  #endAll(outcome: Outcome, nodePath?: string): void {
    for (const request of this.#requests) {
      if (nodePath !== undefined && request.nodePath !== nodePath) continue;
      for (const [path, known] of request.announced) request.announced.set(path, known ?? outcome);
    }
    for (const [path, job] of this.#running) {
      if (nodePath === undefined || job.nodePath === nodePath) this.#end(path, outcome);
    }
  }
}
