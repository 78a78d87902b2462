import type { CommandSpec } from "../context.ts";
import { OPTIONS } from "../options.ts";

function job(name: string, summary: string, examples: string[]): CommandSpec {
  const { batch, settle, noBlock, timeout, dryRun } = OPTIONS;
  return {
    name,
    operands: "<nodes> <units...>",
    summary,
    options: [batch, ...name === "stop" ? [] : [settle], noBlock, timeout, dryRun],
    examples,
    load: async () => (await import("../commands/job.ts")).job,
  };
}

export const UNIT_COMMANDS: readonly CommandSpec[] = [
  { ...job("start", "Start units", ["web1 nginx", "'web*' nginx redis"]), legacyOperands: 2 },
  { ...job("stop", "Stop units", ["web1,web2 nginx"]), legacyOperands: 2 },
  { ...job("restart", "Restart units", ["'web*' nginx --batch 25%"]), legacyOperands: 2 },
  {
    ...job("reload", "Make units reload their configuration", ["'web*' nginx"]),
    legacyOperands: 2,
  },
  job("try-restart", "Restart units that are running", ["'*' chronyd"]),
  job("reload-or-restart", "Reload units, or restart those that cannot", ["'web*' nginx"]),
  {
    name: "kill",
    operands: "<nodes> <units...>",
    summary: "Send a signal to units' processes",
    options: [OPTIONS.signal, OPTIONS.killWhom, OPTIONS.dryRun],
    examples: ["web1 nginx --signal HUP --kill-whom main"],
    legacyOperands: 2,
    load: async () => (await import("../commands/processes.ts")).kill,
  },
  {
    name: "freeze",
    operands: "<nodes> <units...>",
    summary: "Suspend units' processes",
    options: [OPTIONS.dryRun],
    examples: ["db backup"],
    legacyOperands: 2,
    load: async () => (await import("../commands/processes.ts")).freezeOrThaw,
  },
  {
    name: "thaw",
    operands: "<nodes> <units...>",
    summary: "Let frozen units run again",
    options: [OPTIONS.dryRun],
    examples: ["db backup"],
    legacyOperands: 2,
    load: async () => (await import("../commands/processes.ts")).freezeOrThaw,
  },
  {
    name: "reset-failed",
    operands: "[nodes] [units...]",
    summary: "Clear the failed state of units",
    options: [OPTIONS.dryRun],
    examples: ["", "db backup"],
    legacyOperands: Infinity,
    load: async () => (await import("../commands/reset_failed.ts")).resetFailed,
  },
  {
    name: "set-property",
    operands: "<nodes> <unit> <assignments...>",
    summary: "Change a unit's properties",
    options: [OPTIONS.runtime, OPTIONS.dryRun],
    examples: ["'web*' nginx MemoryMax=512M CPUQuota=50%"],
    load: async () => (await import("../commands/set_property.ts")).setProperty,
  },
  {
    name: "run",
    alias: "exec",
    operands: "<nodes> <command...>",
    summary: "Run a command as a transient unit, and print its output",
    options: [OPTIONS.batch, OPTIONS.timeout, OPTIONS.dryRun],
    examples: ["'web*' -- df -h /"],
    load: async () => (await import("../commands/run.ts")).run,
  },
];
