/**
 * A typed client for a `bluechi` fleet. Start with {@linkcode connect}.
 *
 * Only connect.ts and the files it names use dbus-next. The rest works over any {@linkcode Bus}.
 * @module
 */
export type { Bus, CallOptions, SignalFilter, SignalOrigin, Target } from "../../dbus/bus.ts";
export { ClosedError, DBusError, ErrorName, TimeoutError } from "../../dbus/errors.ts";
export type { Value, Variant } from "../../dbus/values.ts";
export type { FileChange, FileState } from "../../files/change.ts";
export type { Deployment } from "../../helper/protocol.ts";
export * as interfaces from "../contract.generated.ts";
export type { ApplicationInfo } from "./applications.ts";
export { Client, type ListOptions } from "./client.ts";
export type { DeployOptions } from "./commands/deploy.ts";
export type { Progress } from "./commands/helper.ts";
export type { OutputStream, RunOptions, RunResult } from "./commands/run.ts";
export { connect, connectBus, type ConnectOptions } from "./connect.ts";
export * from "./errors.ts";
export type { EventStream, StreamOptions } from "./event_stream.ts";
export type { FleetHealth, HealthReport, NodeHealth } from "./health.ts";
export type { Job, JobResult } from "./job_tracker.ts";
export type { MonitorOptions, UnitEvent, UnitMonitor } from "./monitor.ts";
export { getNameOwner, watchNameOwner } from "./name_owner.ts";
export type { NodeChange } from "./node_changes.ts";
export type { JobOptions, JobType, NodeClient, UnitFileOptions } from "./node_client.ts";
export { createProxy, getProperty, type ObjectProxy, watchProperty } from "./proxy.ts";
export type {
  CertificateInfo,
  DependencyInfo,
  FleetStatus,
  JobInfo,
  NodeDetails,
  NodeFacts,
  NodeInfo,
  NodeStatus,
  UnitFileChange,
  UnitFileInfo,
  UnitInfo,
} from "./records.ts";
