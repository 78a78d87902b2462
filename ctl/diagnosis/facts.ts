// The lines that describe a unit or a node, for the terminal and the dashboard alike.
import type { NodeHealth } from "../../shared/api/client/health.ts";
import type { NodeFacts } from "../../shared/api/client/records.ts";
import { formatBytes } from "../../shared/text/bytes.ts";
import { formatDuration } from "../../shared/text/time.ts";
import { describeClock, diskUse, percent } from "./vitals.ts";
import type { TimerDetails } from "./timers.ts";
import { describeExit, describeResult } from "./trouble.ts";
import type { UnitDetails, UnitProcess } from "./unit_details.ts";

const PROCESSES_SHOWN = 10;

export interface Fact {
  readonly label: string;
  /** Text from a node, not yet made printable. */
  readonly lines: readonly string[];
  /** When what the first line says began, in microseconds since 1970. */
  readonly since?: bigint | null;
  /** A time that is shown in place of the first line. */
  readonly at?: bigint | null;
}

/** A fact of those lines that are there, or none. */
function fact(label: string, ...lines: (string | false | null | undefined)[]): Fact[] {
  const present = lines.filter((line): line is string => Boolean(line));
  return present.length === 0 ? [] : [{ label, lines: present }];
}

export function describeState({ active, sub }: Pick<UnitDetails, "active" | "sub">): string {
  return sub === active ? active : `${active} (${sub})`;
}

function describeEnd(unit: UnitDetails): string | undefined {
  const { result, exit } = unit;
  if (result !== "" && result !== "success") return `${result}: ${describeResult(unit)}`;
  return exit ? `success: ${describeExit(exit)}` : undefined;
}

function processLines(
  { mainPid }: UnitDetails,
  processes: readonly UnitProcess[] | null,
): string[] {
  if (processes === null) return mainPid === 0 ? [] : [`${mainPid} (main)`];
  const lines = processes.slice(0, PROCESSES_SHOWN)
    .map(({ pid, command }) => `${pid} ${command}${pid === mainPid ? " (main)" : ""}`);
  const others = processes.length - lines.length;
  return others > 0 ? [...lines, `and ${others} more`] : lines;
}

function timerFacts({ next, last, activates, lastResult }: TimerDetails): Fact[] {
  return [
    { label: "Next run", lines: ["none is planned"], at: next },
    { label: "Last run", lines: ["never"], at: last },
    ...fact("Starts", activates),
    ...fact("Last result", lastResult),
  ];
}

export function unitFacts(
  unit: UnitDetails,
  processes: readonly UnitProcess[] | null,
  timer: TimerDetails | null = null,
): Fact[] {
  const { load, file, enabled, tasks, memoryBytes, cpuNanoseconds } = unit;
  const source = [file, enabled].filter(Boolean).join("; ");
  const waits = unit.hasJob && unit.active !== "activating" && unit.active !== "deactivating";
  return [
    ...fact(
      "Loaded",
      source ? `${load} (${source})` : load,
      load !== "masked" && unit.loadError,
      unit.needsReload && "changed on disk: it needs a daemon-reload",
    ),
    ...fact("Drop-ins", ...unit.dropIns),
    {
      label: "Active",
      lines: [describeState(unit), ...waits ? ["a job is waiting"] : []],
      since: unit.since,
    },
    ...timer ? timerFacts(timer) : [],
    ...fact("Result", describeEnd(unit)),
    ...fact("Not met", unit.unmet),
    ...fact("Restarts", unit.restarts > 0 && String(unit.restarts)),
    ...fact("Started by", ...unit.triggeredBy),
    ...fact("Status", unit.statusText),
    ...fact("Processes", ...processLines(unit, processes)),
    ...fact("Tasks", tasks !== null && String(tasks)),
    ...fact("Memory", memoryBytes !== null && formatBytes(Number(memoryBytes))),
    ...fact("CPU", !!cpuNanoseconds && formatDuration(cpuNanoseconds / 1_000_000n * 1000n)),
  ];
}

export function nodeFacts(facts: NodeFacts, groups: readonly string[]): Fact[] {
  return [
    { label: "System", lines: [facts.systemState ?? "unknown"] },
    ...facts.bootTime === null ? [] : [{ label: "Boot", lines: ["up"], since: facts.bootTime }],
    ...fact("OS", [facts.os, facts.architecture].filter(Boolean).join(", ") || "unknown"),
    ...fact("systemd", facts.systemdVersion ?? "unknown"),
    ...fact("bluechi", facts.version ?? "unknown"),
    ...fact("Groups", groups.join(", ")),
  ];
}

export function vitalFacts({ answer, clockOffset, report }: NodeHealth): Fact[] {
  if (report === null) {
    return fact(
      "Vitals",
      `unknown: ${
        answer === "unsupported" ? "they need 0.3.0 on the node and the controller" : answer
      }`,
    );
  }
  const { system: { load1, load5, load15, cpus, memorySize, memoryAvailable }, disks, units } =
    report;
  const share = (used: number, size: number, use: number): string =>
    `${formatBytes(used)} of ${formatBytes(size)} used (${percent(use)})`;
  const memoryUsed = memorySize - memoryAvailable;
  return [
    ...fact(
      "Load",
      cpus > 0 &&
        `${[load1, load5, load15].map((it) => it.toFixed(2)).join(", ")} on ${cpus} CPU${
          cpus > 1 ? "s" : ""
        }`,
    ),
    ...fact("Memory", memorySize > 0 && share(memoryUsed, memorySize, memoryUsed / memorySize)),
    ...fact(
      "Disks",
      ...disks.map((disk) => `${disk.path}: ${share(disk.used, disk.size, diskUse(disk))}`),
    ),
    ...fact("Clock", Math.abs(clockOffset) >= 1 && describeClock(clockOffset)),
    ...fact(
      "Restarts",
      ...units.map(({ name, restarts }) => restarts > 0 && `${name}: ${restarts}`),
    ),
  ];
}
