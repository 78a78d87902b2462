// What the server tells a page. Times are milliseconds since 1970, and 0 stands for unknown.

/** systemd's active states, folded into the four that an operator tells apart. Worst first. */
export const UNIT_GROUPS = ["failed", "changing", "active", "inactive"] as const;
export type UnitGroup = typeof UNIT_GROUPS[number];

export function typeOf(unit: string): string {
  return unit.slice(unit.lastIndexOf(".") + 1);
}

/** How the dashboard stands with the controller. */
export interface Link {
  readonly state: "connecting" | "connected" | "lost";
  readonly reason: string;
  readonly since: number;
}

export interface Summary {
  readonly nodes: number;
  readonly online: number;
  readonly contested: number;
  /** Online nodes whose units are not known yet, or can no longer be listed. */
  readonly unread: number;
  readonly units: number;
  readonly failed: number;
  readonly jobs: number;
  /** Null until the nodes have been asked. */
  readonly problems: number | null;
}

/** A window onto a longer list. `page` counts from 1. */
export interface Paged<Row> {
  readonly rows: readonly Row[];
  readonly total: number;
  readonly page: number;
  readonly size: number;
}

export interface NodeRow {
  readonly name: string;
  readonly online: boolean;
  readonly address: string;
  readonly lastSeen: number;
  /** Null while the node's units are not known. */
  readonly units: Readonly<Record<UnitGroup, number>> | null;
  /** Why the last attempt to list its units failed. */
  readonly problem: string;
  /** Empty unless several machines claim its name: who they are, and the way out. */
  readonly contest: string;
  readonly groups: readonly string[];
  /** bluechi's. Empty if it is not known. */
  readonly version: string;
}

export interface ProblemRow {
  readonly kind: string;
  readonly text: string;
  /** The first few, and how many there are. */
  readonly nodes: readonly string[];
  readonly nodeCount: number;
  /** Empty unless it concerns a unit. */
  readonly unit: string;
  /** A line for a shell, or empty. */
  readonly next: string;
}

export interface Problems extends Paged<ProblemRow> {
  /** What could not be looked at. */
  readonly caveat: string;
}

/** The nodes that have one version of an application in one state. */
export interface ApplicationRow extends Pick<ProblemRow, "nodes" | "nodeCount"> {
  readonly app: string;
  /** Its version, or else its release. */
  readonly version: string;
  readonly state: string;
}

export interface RollRow {
  readonly id: string;
  readonly title: string;
  readonly state: string;
  readonly began: number;
  /** Empty without a login. */
  readonly by: string;
  /** Numbers of nodes. */
  readonly held: number;
  readonly failed: number;
  readonly total: number;
}

/** `cpu` is 1 for all of a node's CPUs, or for a unit that keeps one busy. `memory` is in bytes. */
export type Sample = readonly [time: number, cpu: number, memory: number];

export interface UnitRow {
  readonly node: string;
  readonly name: string;
  readonly description: string;
  readonly load: string;
  readonly active: string;
  readonly sub: string;
  readonly group: UnitGroup;
  readonly since: number;
}

export interface FactRow {
  readonly label: string;
  readonly lines: readonly string[];
  /** When what the first line says began. */
  readonly since: number;
  /** A time that is shown in place of the first line. */
  readonly at: number;
}

export interface JobRow {
  readonly id: number;
  readonly node: string;
  readonly unit: string;
  /** Empty for a job that ended before it could be read. */
  readonly type: string;
  /** `waiting`, `running`, or the result. */
  readonly state: string;
  readonly began: number;
  readonly ended: number;
}

export interface Jobs {
  readonly running: Paged<JobRow>;
  readonly ended: readonly JobRow[];
}

export interface UnitOnNode {
  readonly node: string;
  readonly unit: string;
}

/** A node that needs a unit on another. */
export interface Holder {
  readonly node: string;
  readonly online: boolean;
  /** Its units that have the need. There are none while those are unknown. */
  readonly units: readonly string[];
  /** Whether its proxy for the unit has failed. */
  readonly hasFailed: boolean;
}

/** A unit that other nodes need. */
export interface Needed extends UnitOnNode {
  /** The unit's active state, or why it has none. */
  readonly state: string;
  readonly group: UnitGroup;
  readonly holders: readonly Holder[];
  /** How many holders were left out. */
  readonly others: number;
  /** Where the trouble with it begins, which may be the unit itself. */
  readonly cause: (UnitOnNode & { readonly isRefusal: boolean }) | null;
}

/** All that one page shows. An update holds only the parts that changed. */
export interface View {
  readonly isLoggedIn: boolean;
  readonly link: Link;
  readonly summary: Summary;
  /** The chosen node; null on the overview, or if there is no such node. */
  readonly node: NodeRow | null;
  readonly nodes: Paged<NodeRow>;
  /** The groups and the versions of bluechi by which the overview can be filtered. */
  readonly filters: { readonly groups: readonly string[]; readonly versions: readonly string[] };
  /** These three are of the nodes that the page is about. */
  readonly problems: Problems;
  readonly applications: Paged<ApplicationRow>;
  readonly rolls: Paged<RollRow>;
  /** Of the chosen node. */
  readonly samples: readonly Sample[];
  readonly memorySize: number;
  /** Null without a login, and until the node has told them. */
  readonly facts: readonly FactRow[] | null;
  /**
   * The chosen unit on every node; or else the chosen node's units; or else those that a search
   * finds; or else every failed one.
   */
  readonly units: Paged<UnitRow>;
  /** How many units of each type the chosen node has, in the order in which they are listed. */
  readonly types: readonly (readonly [type: string, count: number])[];
  /** Lines for a shell that act on the chosen unit. */
  readonly commands: readonly string[];
  readonly jobs: Jobs;
  /** Null if the controller cannot list them. */
  readonly dependencies: Paged<Needed> | null;
}

export type Update = Partial<View> & { readonly now: number };

export interface LogRow {
  readonly time: number;
  readonly priority: number;
  readonly source: string;
  readonly message: string;
}

export interface LogUpdate {
  readonly rows: readonly LogRow[];
  /** Why no more can be read. */
  readonly problem?: string;
}

export interface CauseReport {
  /** From the unit that is needed directly to the one where the trouble begins. */
  readonly chain: readonly UnitOnNode[];
  readonly reason: string;
  readonly log: LogUpdate;
}

/** What `bluechi ctl describe` tells of a unit, or why that is not known. */
export type UnitReport =
  | { readonly problem: string }
  | {
    readonly description: string;
    readonly facts: readonly FactRow[];
    readonly cause?: CauseReport;
    readonly samples: readonly Sample[];
  };

/** The server speaks at least this often, so that a page can tell silence from a dead link. */
export const KEEPALIVE_MS = 5000;
