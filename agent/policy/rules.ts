// What each of the controller's calls would do to this node. A method that is left out here is a
// type error, so that no new one gets past `RemoteCommands=` and `ManagedUnits=`.
import {
  InternalAgent,
  InternalCertificate,
  InternalCommands,
  InternalInspection,
  InternalJournal,
  InternalUnits,
} from "../../shared/api/internal.generated.ts";
import type { InOf } from "../../shared/dbus/interface.ts";
import type { Variant } from "../../shared/dbus/values.ts";
import type { Transition } from "../../shared/systemd/relations.ts";

export interface Effect {
  /** It runs or writes something of the controller's choosing. */
  readonly runsOrWrites?: boolean;
  /** It can reach units that it does not name. */
  readonly reachesAnyUnit?: boolean;
  /** The units that it changes. Each can be an alias. */
  readonly units?: readonly string[];
  /** What happens to those units, and so may pass on to others. */
  readonly events?: readonly Transition[];
  /** The unit files that it changes. */
  readonly files?: readonly string[];
}

export const METHODS = {
  ...InternalAgent.methods,
  ...InternalUnits.methods,
  ...InternalJournal.methods,
  ...InternalCommands.methods,
  ...InternalCertificate.methods,
  ...InternalInspection.methods,
};

/** Limits on what a unit may use. Other properties can lift its sandbox, or name files. */
const RESOURCE_LIMIT =
  /^((Startup)?(Memory(Min|Low|High|Max|Z?SwapMax|Limit)|(CPU|IO)Weight|CPUShares|Allowed(CPUs|MemoryNodes))|TasksMax|CPUQuota(PerSec|Period)USec|\w+Accounting)(Scale)?$/;

/** Only these leave other units' jobs and states alone. */
const PLAIN_MODES = ["replace", "fail"];

function nothing(): Effect {
  return {};
}

function onUnit(unit: string): Effect {
  // Starting `bluechi-dep@x.service` starts `x.service`.
  return { units: [unit, unit.replace(/^bluechi-dep@/, "")] };
}

function job(...events: Transition[]): (unit: string, mode: string) => Effect {
  return (unit, mode) => ({ ...onUnit(unit), events, reachesAnyUnit: !PLAIN_MODES.includes(mode) });
}

function onFiles(files: string[]): Effect {
  // A path would link a file from anywhere into systemd's directories.
  const hasPath = files.some((file) => file.includes("/"));
  return { files, runsOrWrites: hasPath, reachesAnyUnit: hasPath };
}

function setProperties(unit: string, _runtime: boolean, values: [string, Variant][]): Effect {
  const isMore = !values.every(([name]) => RESOURCE_LIMIT.test(name));
  return { ...onUnit(unit), runsOrWrites: isMore, reachesAnyUnit: isMore };
}

export const EFFECTS: {
  [Name in keyof typeof METHODS]: (...args: InOf<typeof METHODS[Name]>) => Effect;
} = {
  StartUnit: job("start"),
  StopUnit: job("stop"),
  RestartUnit: job("restart"),
  ReloadUnit: job("reload"),
  TryRestartUnit: job("restart"),
  ReloadOrRestartUnit: job("reload", "restart"),
  KillUnit: (unit) => ({ ...onUnit(unit), events: ["fail"] }),
  FreezeUnit: onUnit,
  ThawUnit: onUnit,
  ResetFailedUnit: onUnit,
  StartDep: (unit) => ({ ...onUnit(unit), events: ["start"] }),
  SetUnitProperties: setProperties,
  EnableUnitFiles: onFiles,
  DisableUnitFiles: onFiles,
  MaskUnitFiles: onFiles,
  UnmaskUnitFiles: onFiles,
  SetDefaultTarget: (target) => ({ ...onFiles([target]), reachesAnyUnit: true }),
  ResetFailed: () => ({ reachesAnyUnit: true }),
  StartTransientUnit: () => ({ runsOrWrites: true, reachesAnyUnit: true }),
  StartCommand: () => ({ runsOrWrites: true }),

  // These act only on what an earlier call was allowed to begin.
  JobCancel: nothing,
  StopDep: nothing,
  ReadCommand: nothing,
  ReadCommandAhead: nothing,
  WriteCommand: nothing,
  ReleaseCommand: nothing,
  AbandonCommand: nothing,
  // These do what this node's own files say.
  Reload: nothing,
  RenewCertificate: nothing,

  ListUnits: nothing,
  ListUnitFiles: nothing,
  GetUnitFileState: nothing,
  GetDefaultTarget: nothing,
  GetUnitProperties: nothing,
  GetUnitProperty: nothing,
  GetUnitProcesses: nothing,
  DescribeSession: nothing,
  GetFacts: nothing,
  GetApplications: nothing,
  GetHealth: nothing,
  Subscribe: nothing,
  Unsubscribe: nothing,
  OpenJournal: nothing,
  ReadJournal: nothing,
  CloseJournal: nothing,
  EnableMetrics: nothing,
  DisableMetrics: nothing,
  SetLogLevel: nothing,
};
