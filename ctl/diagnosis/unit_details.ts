// What `systemctl status` knows of a unit, picked from its properties.
import type { Client } from "../../shared/api/client/client.ts";
import { ignoreNotSupported } from "../../shared/api/client/errors.ts";
import type { NodeClient } from "../../shared/api/client/node_client.ts";
import { NO_SUCH_UNIT_ERROR } from "../../shared/api/names.ts";
import { hasErrorName } from "../../shared/dbus/errors.ts";
import type { Value } from "../../shared/dbus/values.ts";

/** How a process ended. */
export interface Exit {
  readonly code: "exited" | "killed" | "dumped";
  /** The exit status, or the signal's number. */
  readonly status: number;
  /** Such as `ExecStartPre=/bin/check -q`. Empty for the main process. */
  readonly command: string;
}

export interface UnitDetails {
  readonly node: string;
  readonly name: string;
  readonly description: string;
  readonly load: string;
  readonly loadError: string;
  readonly file: string;
  readonly dropIns: readonly string[];
  readonly enabled: string;
  readonly needsReload: boolean;
  readonly active: string;
  readonly sub: string;
  /** When that state began, in microseconds since 1970. */
  readonly since: bigint | null;
  readonly hasJob: boolean;
  /** Empty for a type of unit that has none. */
  readonly result: string;
  readonly exit: Exit | null;
  /** The condition or assertion that kept it from starting, as in its file. */
  readonly unmet: string;
  readonly restarts: number;
  readonly statusText: string;
  readonly triggeredBy: readonly string[];
  readonly controlGroup: string;
  readonly mainPid: number;
  readonly tasks: bigint | null;
  readonly memoryBytes: bigint | null;
  readonly cpuNanoseconds: bigint | null;
  /** The units without which it does not start. */
  readonly requires: readonly string[];
  /** Those of them that it does not start itself. */
  readonly requisites: readonly string[];
  /** The units that it waits for, but starts without. */
  readonly wants: readonly string[];
  /** The loaded units that require or want it. */
  readonly neededBy: readonly string[];
}

export interface UnitProcess {
  readonly pid: number;
  readonly command: string;
}

const NOT_SET = 2n ** 64n - 1n;
/** By the values of `si_code`. */
const EXIT_CODES = [undefined, "exited", "killed", "dumped"] as const;
/** In the order in which they run. */
const COMMANDS = [
  "ExecStartPre",
  "ExecStart",
  "ExecMount",
  "ExecStartPost",
  "ExecStop",
  "ExecStopPost",
];
const SINCE = new Map([
  ["active", "ActiveEnterTimestamp"],
  ["reloading", "ActiveEnterTimestamp"],
  ["activating", "InactiveExitTimestamp"],
  ["deactivating", "ActiveExitTimestamp"],
]);

/** A node may send any type for any name. */
function listOf(value: Value | undefined): Value[] {
  return Array.isArray(value) ? value : [];
}

export function toExit(code: Value, status: Value, command = ""): Exit | null {
  const name = EXIT_CODES[Number(code)];
  return name ? { code: name, status: Number(status), command } : null;
}

function isFailure(exit: Exit | null): boolean {
  return exit !== null && (exit.code !== "exited" || exit.status !== 0);
}

/** Of the command that made the unit fail, or else of the main process. */
function exitOf(properties: Record<string, Value>): Exit | null {
  const main = toExit(properties.ExecMainCode, properties.ExecMainStatus);
  if (properties.Result === "success") return main;
  const failed = COMMANDS.flatMap((name) =>
    listOf(properties[name]).map(listOf).map(([, argv, ignoresFailure, , , , , , code, status]) => {
      return ignoresFailure ? null : toExit(code, status, `${name}=${listOf(argv).join(" ")}`);
    })
  ).find(isFailure);
  // systemd stops the main process when ExecStartPost= fails, so that end tells nothing.
  const isMain = /^ExecSt(art=|op)/.test(failed?.command ?? "") && isFailure(main);
  return isMain ? main : failed ?? main;
}

function unmetOf(
  { Conditions, Asserts, ConditionResult, AssertResult }: Record<string, Value>,
): string {
  return [...ConditionResult ? [] : listOf(Conditions), ...AssertResult ? [] : listOf(Asserts)]
    .map(listOf).filter(([, , , , state]) => Number(state) < 0)
    .map(([name, isAlternative, isNegated, value]) =>
      `${name}=${isAlternative ? "|" : ""}${isNegated ? "!" : ""}${value}`
    )
    .join(", ");
}

export async function readUnitDetails(node: NodeClient, unit: string): Promise<UnitDetails> {
  const properties = await node.unitProperties(unit);
  const text = (name: string): string => String(properties[name] ?? "");
  const texts = (...names: string[]): string[] =>
    names.flatMap((name) => listOf(properties[name]).map(String));
  const amount = (name: string): bigint | null => {
    const value = properties[name];
    return typeof value === "bigint" && value !== NOT_SET ? value : null;
  };
  const after = new Set(texts("After"));
  return {
    node: node.name,
    name: text("Id"),
    description: text("Description"),
    load: text("LoadState"),
    loadError: texts("LoadError")[1] ?? "",
    file: text("SourcePath") || text("FragmentPath"),
    dropIns: texts("DropInPaths"),
    enabled: text("UnitFileState"),
    needsReload: properties.NeedDaemonReload === true,
    active: text("ActiveState"),
    sub: text("SubState"),
    since: amount(SINCE.get(text("ActiveState")) ?? "InactiveEnterTimestamp") || null,
    hasJob: Boolean(listOf(properties.Job)[0]),
    result: text("Result"),
    exit: exitOf(properties),
    unmet: unmetOf(properties),
    restarts: Number(text("NRestarts")),
    statusText: text("StatusText"),
    triggeredBy: texts("TriggeredBy"),
    controlGroup: text("ControlGroup"),
    mainPid: Number(text("MainPID")),
    tasks: amount("TasksCurrent"),
    memoryBytes: amount("MemoryCurrent"),
    cpuNanoseconds: amount("CPUUsageNSec"),
    requires: texts("Requires", "Requisite", "BindsTo").sort(),
    requisites: texts("Requisite").sort(),
    wants: texts("Wants", "Upholds").filter((name) => after.has(name)).sort(),
    neededBy: [...new Set(texts("RequiredBy", "RequisiteOf", "BoundBy", "WantedBy", "UpheldBy"))]
      .sort(),
  };
}

/** Null where a daemon on the way is too old to list them. */
export async function readProcesses(
  client: Client,
  { node, name, controlGroup }: UnitDetails,
): Promise<UnitProcess[] | null> {
  if (controlGroup === "") return [];
  const rows = await client.inspection.ListUnitProcesses(node, name).catch((error) => {
    // It may have ended since its properties were read.
    return hasErrorName(error, NO_SUCH_UNIT_ERROR) ? [] : ignoreNotSupported(error);
  });
  return rows?.map(([, pid, command]) => ({ pid, command })).sort((a, b) => a.pid - b.pid) ?? null;
}
