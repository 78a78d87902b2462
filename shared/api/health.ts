// The records in which a node tells how it is. Each field stands here with its value for "unknown".
// Times are in seconds, and sizes in bytes.

const FIELDS = {
  system: {
    /** bluechi's. */
    version: "",
    systemdVersion: "",
    os: "",
    architecture: "",
    /** Since 1970. */
    bootTime: 0,
    load1: 0,
    load5: 0,
    load15: 0,
    cpus: 0,
    /** For how long they have been busy since the boot, added up. */
    cpuTime: 0,
    memorySize: 0,
    memoryAvailable: 0,
    /** How many failed units have found no room in the report. */
    omittedUnits: 0,
  },
  /** A local file system that can be written. `available` leaves out what only root may use. */
  disk: { path: "", size: 0, used: 0, available: 0, inodes: 0, inodesFree: 0 },
  /** One that has failed, is starting, or has been restarted by systemd. */
  unit: {
    name: "",
    active: "",
    sub: "",
    /** How long it has been in that state. */
    age: 0,
    type: "",
    /** The timer that starts it. */
    timer: "",
    /** Of its last run that has ended: `Result`, `ExecMainCode` and `ExecMainStatus`. */
    result: "",
    exitCode: 0,
    exitStatus: 0,
    restarts: 0,
    /** How long ago the last of them were, oldest first, with commas between. */
    restartAges: "",
  },
  application: { app: "", version: "", release: "", state: "" },
  /** This node's part in one of its last rolls, oldest first. */
  roll: {
    id: "",
    /** When it began, in ISO 8601. */
    time: "",
    kind: "",
    app: "",
    version: "",
    by: "",
    /** How many nodes it was meant for. */
    nodes: 0,
    /** The one after this node in their list, or the first. The whole list would be too long. */
    nextNode: "",
    /** `pending`, `done`, `unchanged`, `refused`, `undone`, `partly-undone` or `stuck`. */
    result: "",
    /** How long it has had that result. */
    age: 0,
  },
};

type Fields = typeof FIELDS;
export type HealthRecord<Kind extends keyof Fields> = Readonly<Fields[Kind]>;

/** For all the records of one node, so that it cannot make a listing too large for the bus. */
export const MAX_HEALTH_BYTES = 60 * 1024;
/** How many restarts of a unit, and losses of a link, are remembered. */
export const KEPT_EVENTS = 10;

type Subject = Pick<HealthRecord<"roll">, "app" | "kind">;

/** Whether a later roll takes the place of an earlier one on a node. */
export function supersedes(later: Subject, earlier: Subject): boolean {
  const isOfSameSort = later.kind === "rollback" ||
    (later.kind === "upgrade") === (earlier.kind === "upgrade");
  return later.app === earlier.app && isOfSameSort;
}

/** What is unknown is left out. */
export function encodeRecord<Kind extends keyof Fields>(
  kind: Kind,
  values: Partial<Fields[Kind]>,
): Map<string, string> {
  const known = Object.entries(values).filter(([key, value]) => value && key in FIELDS[kind]);
  return new Map([["record", kind], ...known.map(([key, it]) => [key, String(it)] as const)]);
}

/** Picks the records of one kind. A node may send anything. */
export function decodeRecords<Kind extends keyof Fields>(
  kind: Kind,
  records: readonly ReadonlyMap<string, string>[],
): HealthRecord<Kind>[] {
  const fields = Object.entries(FIELDS[kind]);
  return records.filter((record) => record.get("record") === kind).map((record) =>
    Object.fromEntries(fields.map(([key, unknown]) => {
      const text = record.get(key) ?? "";
      if (typeof unknown === "string") return [key, text];
      return [key, /^\d{1,20}(\.\d+)?$/.test(text) ? Number(text) : 0];
    })) as HealthRecord<Kind>
  );
}
