// Made from the XML in interfaces/ by `deno task generate`. Edit the XML, not this file.
import { defineInterface, method, property, signal } from "../dbus/interface.ts";
import type { Variant } from "../dbus/values.ts";

/** The part of a systemd job that the agent uses. */
export const SystemdJob = defineInterface("org.freedesktop.systemd1.Job", {
  methods: {},
  signals: {},
  properties: {
    State: property<string>("s", "emits"),
  },
});

/** The part of systemd's manager that the agent uses. */
export const SystemdManager = defineInterface("org.freedesktop.systemd1.Manager", {
  methods: {
    StartUnit: method<[name: string, mode: string], [job: string]>("name:s mode:s", "job:o"),
    StopUnit: method<[name: string, mode: string], [job: string]>("name:s mode:s", "job:o"),
    RestartUnit: method<[name: string, mode: string], [job: string]>("name:s mode:s", "job:o"),
    ReloadUnit: method<[name: string, mode: string], [job: string]>("name:s mode:s", "job:o"),
    TryRestartUnit: method<[name: string, mode: string], [job: string]>("name:s mode:s", "job:o"),
    ReloadOrRestartUnit: method<[name: string, mode: string], [job: string]>(
      "name:s mode:s",
      "job:o",
    ),
    StartTransientUnit: method<
      [
        name: string,
        mode: string,
        props: [string, Variant][],
        aux: [string, [string, Variant][]][],
      ],
      [job: string]
    >("name:s mode:s props:a(sv) aux:a(sa(sv))", "job:o"),
    KillUnit: method<[name: string, who: string, signal: number], []>("name:s who:s signal:i", ""),
    ResetFailed: method<[], []>("", ""),
    ResetFailedUnit: method<[name: string], []>("name:s", ""),
    Reload: method<[], []>("", ""),
    EnableUnitFiles: method<
      [files: string[], runtime: boolean, force: boolean],
      [carries_install_info: boolean, changes: [string, string, string][]]
    >("files:as runtime:b force:b", "carries_install_info:b changes:a(sss)"),
    DisableUnitFiles: method<
      [files: string[], runtime: boolean],
      [changes: [string, string, string][]]
    >("files:as runtime:b", "changes:a(sss)"),
    ListUnits: method<
      [],
      [units: [string, string, string, string, string, string, string, number, string, string][]]
    >("", "units:a(ssssssouso)"),
    ListUnitsByNames: method<
      [names: string[]],
      [units: [string, string, string, string, string, string, string, number, string, string][]]
    >("names:as", "units:a(ssssssouso)"),
    GetUnitProcesses: method<[name: string], [processes: [string, number, string][]]>(
      "name:s",
      "processes:a(sus)",
    ),
    ListUnitFiles: method<[], [unitfiles: [string, string][]]>("", "unitfiles:a(ss)"),
    GetUnitFileState: method<[file: string], [state: string]>("file:s", "state:s"),
    GetDefaultTarget: method<[], [defaulttarget: string]>("", "defaulttarget:s"),
    SetDefaultTarget: method<
      [defaulttarget: string, force: boolean],
      [out: [string, string, string][]]
    >("defaulttarget:s force:b", "out:a(sss)"),
    MaskUnitFiles: method<
      [files: string[], runtime: boolean, force: boolean],
      [changes: [string, string, string][]]
    >("files:as runtime:b force:b", "changes:a(sss)"),
    UnmaskUnitFiles: method<
      [files: string[], runtime: boolean],
      [changes: [string, string, string][]]
    >("files:as runtime:b", "changes:a(sss)"),
    Subscribe: method<[], []>("", ""),
    CancelJob: method<[id: number], []>("id:u", ""),
    ListJobs: method<[], [jobs: [number, string, string, string, string, string][]]>(
      "",
      "jobs:a(usssoo)",
    ),
  },
  signals: {
    UnitNew: signal<[name: string, unit: string]>("name:s unit:o"),
    UnitRemoved: signal<[name: string, unit: string]>("name:s unit:o"),
    JobRemoved: signal<[id: number, job: string, unit: string, result: string]>(
      "id:u job:o unit:s result:s",
    ),
    Reloading: signal<[active: boolean]>("active:b"),
  },
  properties: {},
});

/** The part of a systemd unit that the daemons use. */
export const SystemdUnit = defineInterface("org.freedesktop.systemd1.Unit", {
  methods: {
    Freeze: method<[], []>("", ""),
    Thaw: method<[], []>("", ""),
    SetProperties: method<[runtime: boolean, properties: [string, Variant][]], []>(
      "runtime:b properties:a(sv)",
      "",
    ),
  },
  signals: {},
  properties: {
    LoadState: property<string>("s", "const"),
    ActiveState: property<string>("s", "emits"),
    SubState: property<string>("s", "emits"),
    ActiveEnterTimestampMonotonic: property<bigint>("t", "emits"),
    InactiveExitTimestampMonotonic: property<bigint>("t", "emits"),
  },
});
