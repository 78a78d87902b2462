// What the helper asks the node's systemd.

import { delay } from "../../../shared/async/delay.ts";
import { type RelatedUnit, RELATIONS, USERS } from "../../../shared/systemd/relations.ts";
import { showUnits, systemctl, type UnitProperties } from "../../../shared/systemd/systemctl.ts";

const PROPERTIES = [
  ...["Id", "LoadState", "LoadError", "ActiveState", "SubState", "Result", "ConditionResult"],
  ...[
    "InvocationID",
    "ConditionTimestampMonotonic",
    "InactiveExitTimestampMonotonic",
    "ActiveEnterTimestampMonotonic",
  ],
  ...["Type", "Restart", "NRestarts", "ExecMainStatus", "Accept", "BusName", "Transient"],
  ...["FragmentPath", "SourcePath", "StopWhenUnneeded", "DefaultDependencies"],
  ...["ExecStart", "After", "Triggers", "TriggeredBy", "PartOf", "StopPropagatedFrom"],
  ...USERS,
  ...Object.keys(RELATIONS),
];
const RETRY_MS = 1000;

/** `crashing` is a service that waits for its automatic restart. */
export type Condition = "running" | "stopped" | "failed" | "crashing" | "changing";

export const REQUIREMENTS = ["Requires", "Requisite", "BindsTo"];

function conditionOf(active = "", sub = ""): Condition {
  if (sub.includes("auto-restart")) return "crashing";
  if (active === "inactive") return "stopped";
  if (active === "failed") return "failed";
  return ["active", "reloading", "refreshing"].includes(active) ? "running" : "changing";
}

export function isIll(condition: Condition): boolean {
  return condition === "failed" || condition === "crashing";
}

export function isDown(condition: Condition): boolean {
  return condition === "stopped" || condition === "failed";
}

/** A unit at one moment. */
export class Unit implements RelatedUnit {
  readonly id: string;
  readonly condition: Condition;
  readonly properties: UnitProperties;
  /** A walk can set this to the state at an earlier moment. */
  isRunning: boolean;

  constructor(properties: UnitProperties) {
    this.id = properties.Id as string;
    this.properties = properties;
    this.condition = conditionOf(properties.ActiveState, properties.SubState);
    this.isRunning = !isDown(this.condition);
  }

  get stopsWhenUnneeded(): boolean {
    return this.properties.StopWhenUnneeded === "yes";
  }

  get hasDefaultDependencies(): boolean {
    return this.properties.DefaultDependencies === "yes";
  }

  get restartsItself(): boolean {
    return (this.properties.Restart ?? "no") !== "no";
  }

  get restarts(): number {
    return Number(this.properties.NRestarts ?? 0);
  }

  /** As in `failed (failed)`. */
  get state(): string {
    return `${this.properties.ActiveState} (${this.properties.SubState})`;
  }

  /** A socket, timer, path or automount starts it when it is needed. */
  get isOnDemand(): boolean {
    return this.related("TriggeredBy").length > 0;
  }

  /** @param time In microseconds on the monotonic clock. */
  hasStartedSince(time: number): boolean {
    const { InactiveExitTimestampMonotonic: began, ActiveEnterTimestampMonotonic: ran } =
      this.properties;
    return Number(began) > time || Number(ran) > time;
  }

  related(property: string): string[] {
    // systemctl quotes a name that has a backslash in it.
    return (this.properties[property] ?? "").split(" ").filter((word) => word !== "")
      .map((word) => word.startsWith('"') ? JSON.parse(word) : word);
  }
}

/** systemd takes no calls while it executes itself again, which a unit or a check can ask for. */
export function twice<T>(ask: () => Promise<T>): Promise<T> {
  return ask().catch(() => delay(RETRY_MS).then(ask));
}

/** One unit for each name, and each loaded one that a glob matches. */
export async function show(names: Iterable<string>): Promise<Unit[]> {
  const list = [...names];
  return (await twice(() => showUnits(list, PROPERTIES))).map((it) => new Unit(it));
}

export function idsOf(units: readonly { readonly id: string }[]): string[] {
  return [...new Set(units.map(({ id }) => id))];
}

async function rowsOf(...args: string[]): Promise<string[][]> {
  const text = await twice(() => systemctl([...args, "--full", "--plain", "--no-legend"]));
  return text.split("\n").map((line) => line.trim().split(/\s+/)).filter((row) => row.length > 1);
}

export interface ListedUnit {
  readonly id: string;
  readonly load: string;
  readonly condition: Condition;
}

/** All loaded units. It is much faster than `show`. */
export async function listUnits(): Promise<ListedUnit[]> {
  return (await rowsOf("list-units", "--all"))
    .map(([id, load, active, sub]) => ({ id, load, condition: conditionOf(active, sub) }));
}

export async function listJobs(): Promise<{ job: string; unit: string }[]> {
  return (await rowsOf("list-jobs")).map(([job, unit]) => ({ job, unit }));
}

/** The addresses that the files of each active socket name. */
export async function listSockets(): Promise<Record<string, string>> {
  const addresses: Record<string, string> = {};
  for (const row of await rowsOf("list-sockets", "--show-types")) {
    const at = row.findLastIndex((word) => word.endsWith(".socket"));
    if (at > 0) addresses[row[at]] = `${addresses[row[at]] ?? ""}${row.slice(0, at).join(" ")}\n`;
  }
  return addresses;
}
