// Methods that only this tool calls.
import { defineInterface, method } from "../../shared/dbus/interface.ts";

export const Directory = defineInterface("org.freedesktop.DBus", {
  methods: {
    ListNames: method<[], [names: string[]]>("", "names:as"),
    ListActivatableNames: method<[], [names: string[]]>("", "names:as"),
  },
  signals: {},
  properties: {},
}).methods;

export const Monitoring = defineInterface("org.freedesktop.DBus.Monitoring", {
  methods: { BecomeMonitor: method<[rules: string[], flags: number], []>("rules:as flags:u", "") },
  signals: {},
  properties: {},
}).methods;

export const SYSTEMD = {
  destination: "org.freedesktop.systemd1",
  path: "/org/freedesktop/systemd1",
};

export const Processes = defineInterface("org.freedesktop.systemd1.Manager", {
  methods: {
    GetUnitByPID: method<[pid: number], [unit: string]>("pid:u", "unit:o"),
    GetUnitProcesses: method<[name: string], [[cgroup: string, pid: number, command: string][]]>(
      "name:s",
      "processes:a(sus)",
    ),
  },
  signals: {},
  properties: {},
}).methods;
