import type { Bus, CallOptions } from "../../dbus/bus.ts";
import type { Value } from "../../dbus/values.ts";
import type { Deployment } from "../../helper/protocol.ts";
import { Commands, Journal, Node, Units } from "../contract.generated.ts";
import { CONTROLLER_NAME, nodePath } from "../names.ts";
import type { DeployOptions } from "./commands/deploy.ts";
import { run, type RunOptions, type RunResult } from "./commands/run.ts";
import { explainErrors } from "./explain_errors.ts";
import type { Job, JobResult, JobTracker } from "./job_tracker.ts";
import { createProxy, type ObjectProxy } from "./proxy.ts";
import {
  type NodeStatus,
  toChange,
  toUnitFileInfo,
  toUnitInfo,
  type UnitFileChange,
  type UnitFileInfo,
  type UnitInfo,
} from "./records.ts";

const JOB_METHODS = {
  "start": Node.methods.StartUnit,
  "stop": Node.methods.StopUnit,
  "restart": Node.methods.RestartUnit,
  "reload": Node.methods.ReloadUnit,
  "try-restart": Units.methods.TryRestartUnit,
  "reload-or-restart": Units.methods.ReloadOrRestartUnit,
};

export type JobType = keyof typeof JOB_METHODS;

export interface JobOptions extends CallOptions {
  /** One of systemd's job modes; `replace` by default. */
  mode?: string;
}

export interface UnitFileOptions extends CallOptions {
  /** Only until the next boot. */
  runtime?: boolean;
  /** Replace links that are in the way. */
  force?: boolean;
}

/** One node, from `Client.node`. What has no method here is on its proxies. */
export class NodeClient {
  readonly name: string;
  /** Every member of `org.eclipse.bluechi.Node`. */
  readonly api: ObjectProxy<typeof Node>;
  /** Every member of `org.eclipse.bluechi.Units`. */
  readonly units: ObjectProxy<typeof Units>;
  /** Every member of `org.eclipse.bluechi.Journal`. */
  readonly journal: ObjectProxy<typeof Journal>;
  /** Every member of `org.eclipse.bluechi.Commands`. */
  readonly commands: ObjectProxy<typeof Commands>;
  readonly #bus: Bus;
  readonly #target: { destination: string; path: string };
  readonly #jobs: JobTracker;

  constructor(bus: Bus, jobs: JobTracker, name: string) {
    this.name = name;
    this.#bus = explainErrors(bus, name);
    this.#target = { destination: CONTROLLER_NAME, path: nodePath(name) };
    this.#jobs = jobs;
    this.api = createProxy(this.#bus, this.#target, Node);
    this.units = createProxy(this.#bus, this.#target, Units);
    this.journal = createProxy(this.#bus, this.#target, Journal);
    this.commands = createProxy(this.#bus, this.#target, Commands);
  }

  async status(options?: CallOptions): Promise<NodeStatus> {
    return await this.api.get("Status", options) as NodeStatus;
  }

  /** Queues a job, and returns once systemd has accepted it. */
  queueJob(type: JobType, unit: string, options: JobOptions = {}): Promise<Job> {
    const args: [string, string] = [unit, options.mode ?? "replace"];
    const call = async (): Promise<string> =>
      (await this.#bus.call(this.#target, JOB_METHODS[type], args, options))[0];
    return this.#jobs.track(this.name, unit, call, options);
  }

  /**
   * Queues a job and waits for its end. `timeout` bounds the request alone; `signal` also ends
   * the wait. A job that fails is a result, not an error.
   * @throws {JobLostError} If the node or the controller goes away first.
   */
  async runJob(type: JobType, unit: string, options: JobOptions = {}): Promise<JobResult> {
    const job = await this.queueJob(type, unit, options);
    return job.result({ signal: options.signal });
  }

  /** Starts a unit and waits for the result, as {@linkcode runJob} does. */
  startUnit(unit: string, options?: JobOptions): Promise<JobResult> {
    return this.runJob("start", unit, options);
  }

  stopUnit(unit: string, options?: JobOptions): Promise<JobResult> {
    return this.runJob("stop", unit, options);
  }

  restartUnit(unit: string, options?: JobOptions): Promise<JobResult> {
    return this.runJob("restart", unit, options);
  }

  reloadUnit(unit: string, options?: JobOptions): Promise<JobResult> {
    return this.runJob("reload", unit, options);
  }

  /**
   * Runs a command as a transient service, and waits for its end. One that fails is a result, not
   * an error. `signal` stops it.
   * @throws {CommandLostError} If the node or the controller stays away for `patience`.
   */
  run(argv: readonly string[], options?: RunOptions): Promise<RunResult> {
    return run(this, argv, options);
  }

  /**
   * Copies the tree under `directory` to the node's root and restarts units, as one transaction.
   * @throws {NodeFailureError} If the node has refused the change, or has undone it.
   * @throws {CommandLostError} If contact is lost. The node undoes what was not confirmed.
   */
  async deploy(directory: string, options?: DeployOptions): Promise<Deployment> {
    // Reading files takes modules that are slow to load.
    const { deploy, scanDeployment, transactionSettings } = await import("./commands/deploy.ts");
    const settings = transactionSettings(options ?? {}, [this.name]);
    return deploy(this, await scanDeployment(directory, options), settings, options);
  }

  async listUnits(options?: CallOptions): Promise<UnitInfo[]> {
    return (await this.api.ListUnits(options)).map((row) => toUnitInfo(this.name, row));
  }

  async listUnitFiles(options?: CallOptions): Promise<UnitFileInfo[]> {
    return (await this.api.ListUnitFiles(options)).map((row) => toUnitFileInfo(this.name, row));
  }

  /** A unit's properties by name, on all of systemd's interfaces unless one is given. */
  async unitProperties(
    unit: string,
    options: CallOptions & { interface?: string } = {},
  ): Promise<Record<string, Value>> {
    const variants = await this.api.GetUnitProperties(unit, options.interface ?? "", options);
    return Object.fromEntries([...variants].map(([name, { value }]) => [name, value]));
  }

  /** Enables unit files, without a reload. */
  async enableUnitFiles(
    files: string[],
    { runtime = false, force = false, ...options }: UnitFileOptions = {},
  ): Promise<{ carriesInstallInfo: boolean; changes: UnitFileChange[] }> {
    const [carriesInstallInfo, changes] = await this.api
      .EnableUnitFiles(files, runtime, force, options);
    return { carriesInstallInfo, changes: changes.map(toChange) };
  }

  /** Disables unit files, without a reload. */
  async disableUnitFiles(
    files: string[],
    { runtime = false, ...options }: Omit<UnitFileOptions, "force"> = {},
  ): Promise<UnitFileChange[]> {
    return (await this.api.DisableUnitFiles(files, runtime, options)).map(toChange);
  }
}
