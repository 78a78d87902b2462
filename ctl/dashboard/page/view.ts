// What the server tells a page. Times are milliseconds since 1970, and 0 stands for unknown.

/** systemd's active states, folded into the four that an operator tells apart. Worst first. */
export const UNIT_GROUPS = ["failed", "changing", "active", "inactive"] as const;
export type UnitGroup = typeof UNIT_GROUPS[number];

/** How the dashboard stands with the controller. */
export interface Link {
  readonly state: "connecting" | "connected" | "lost";
  readonly reason: string;
  readonly since: number;
}

export interface Summary {
  readonly nodes: number;
  readonly online: number;
  /** Online nodes whose units are not known yet, or can no longer be listed. */
  readonly unread: number;
  readonly units: number;
  readonly failed: number;
  readonly jobs: number;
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
}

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

/** A unit that other nodes need. */
export interface Needed {
  readonly node: string;
  readonly unit: string;
  /** The unit's active state, or why it has none. */
  readonly state: string;
  readonly group: UnitGroup;
  readonly holders: readonly { readonly node: string; readonly online: boolean }[];
  /** How many holders were left out. */
  readonly others: number;
}

/** All that one page shows. An update holds only the parts that changed. */
export interface View {
  readonly link: Link;
  readonly summary: Summary;
  /** The chosen node; null on the overview, or if there is no such node. */
  readonly node: NodeRow | null;
  readonly nodes: Paged<NodeRow>;
  /** The chosen node's units, or on the overview every failed one. */
  readonly units: Paged<UnitRow>;
  readonly jobs: Jobs;
  /** Null if the controller cannot list them. */
  readonly dependencies: Paged<Needed> | null;
}

export type Update = Partial<View> & { readonly now: number };

/** The server speaks at least this often, so that a page can tell silence from a dead link. */
export const KEEPALIVE_MS = 5000;
