// The API's tuples, with their fields named.
import type { OutOf } from "../../dbus/interface.ts";
import type { Node } from "../contract.generated.ts";

export type NodeStatus = "online" | "offline";

/** `up` with every node online, `down` with none, otherwise `degraded`. */
export type FleetStatus = "up" | "degraded" | "down";

export interface NodeInfo {
  readonly name: string;
  readonly path: string;
  readonly status: NodeStatus;
  /** Empty when offline or on a Unix socket. */
  readonly ip: string;
}

export interface NodeDetails extends Omit<NodeInfo, "path"> {
  /** In microseconds since 1970; 0 for never. */
  readonly lastSeen: bigint;
}

/** The addresses of the machines that claim one node's name. */
export interface ContestedName {
  /** Of the one that has the name. Null if it has not linked since the controller started. */
  readonly holder: string | null;
  /** Of those that are refused. */
  readonly rivals: string[];
}

/** What a node says about itself. Null stands for unknown. */
export interface NodeFacts {
  /** bluechi's. */
  readonly version: string | null;
  readonly systemdVersion: string | null;
  readonly os: string | null;
  /** In systemd's words, such as `x86-64` or `arm64`. */
  readonly architecture: string | null;
  /** In microseconds since 1970, by the node's clock. */
  readonly bootTime: bigint | null;
  /** As from `systemctl is-system-running`. */
  readonly systemState: string | null;
}

export function toNodeFacts(facts?: ReadonlyMap<string, string>): NodeFacts {
  const text = (key: keyof NodeFacts): string | null => facts?.get(key) || null;
  const bootTime = text("bootTime") ?? "";
  return {
    version: text("version"),
    systemdVersion: text("systemdVersion"),
    os: text("os"),
    architecture: text("architecture"),
    bootTime: /^[1-9]\d{0,17}$/.test(bootTime) ? BigInt(bootTime) : null,
    systemState: text("systemState"),
  };
}

export interface UnitInfo {
  readonly node: string;
  readonly name: string;
  readonly description: string;
  readonly loadState: string;
  readonly activeState: string;
  readonly subState: string;
  /** The unit whose state this one follows, or empty. */
  readonly following: string;
  /** This and the job's fields are those of the node's own systemd. */
  readonly path: string;
  /** 0 when no job is pending. */
  readonly jobId: number;
  readonly jobType: string;
  readonly jobPath: string;
}

export interface UnitFileInfo {
  readonly node: string;
  readonly path: string;
  /** In the words of `systemctl is-enabled`. */
  readonly state: string;
}

export interface UnitFileChange {
  /** `symlink` or `unlink`. */
  readonly type: string;
  readonly link: string;
  readonly destination: string;
}

export interface JobInfo {
  readonly id: number;
  readonly node: string;
  readonly unit: string;
  readonly type: string;
  readonly state: string;
}

/** A unit that one node needs on another. */
export interface DependencyInfo {
  readonly holder: string;
  readonly node: string;
  readonly unit: string;
  readonly holderOnline: boolean;
}

export type UnitRow = OutOf<typeof Node.methods.ListUnits>[0][number];

export function toUnitInfo(node: string, row: UnitRow): UnitInfo {
  const [name, description, loadState, activeState, subState, following, path] = row;
  const job = { jobId: row[7], jobType: row[8], jobPath: row[9] };
  return { node, name, description, loadState, activeState, subState, following, path, ...job };
}

export function toUnitFileInfo(node: string, [path, state]: [string, string]): UnitFileInfo {
  return { node, path, state };
}

export function toChange([type, link, destination]: [string, string, string]): UnitFileChange {
  return { type, link, destination };
}

export interface CertificateInfo {
  kind: "ca" | "controller" | "node";
  name: string;
  expires: Date;
}
