// The problems that one node shows by itself.
import type { HealthReport, NodeHealth } from "../../../shared/api/client/health.ts";
import type { HealthRecord } from "../../../shared/api/health.ts";
import { formatBytes } from "../../../shared/text/bytes.ts";
import { roughDuration } from "../../../shared/text/time.ts";
import { proxyInstance, splitInstance } from "../proxy_units.ts";
import { describeResult } from "../trouble.ts";
import { toExit } from "../unit_details.ts";
import { describeClock, diskUse, percent } from "../vitals.ts";
import { type Finding, withOperands } from "./problem.ts";
import type { Thresholds } from "./thresholds.ts";

const LEAST_CALM_SECONDS = 30;

/**
 * Whether something has happened `count` times within the window, and has not stopped since. It has
 * stopped once it stays away for twice as long as between those times.
 * @param ages In seconds, oldest first.
 */
export function keepsHappening(ages: readonly number[], count: number, window: number): boolean {
  const last = ages.slice(-count);
  if (last.length < count || last[0] > window) return false;
  const gaps = last.slice(1).map((age, at) => last[at] - age);
  return last[count - 1] <= Math.max(LEAST_CALM_SECONDS, ...gaps.map((gap) => 2 * gap));
}

type Judgement = Pick<Finding, "kind" | "text" | "degree">;

function judgeUnit(unit: HealthRecord<"unit">, limits: Thresholds): Judgement | undefined {
  const { name, active, sub, age, type, timer, result, restarts } = unit;
  const reason = describeResult({ result, exit: toExit(unit.exitCode, unit.exitStatus) });
  const ages = unit.restartAges.split(",").filter(Boolean).map(Number);
  const isLooping = keepsHappening(ages, limits.restarts, limits.window) && active !== "inactive" &&
    sub !== "failed";
  // With a long RestartSec=, a service is down most of the time and yet seldom restarted.
  const staysDown = sub === "auto-restart" && result !== "success" && age >= limits.waiting;
  if (isLooping || staysDown) {
    const why = ["", "success"].includes(result) ? "it exits" : reason;
    return {
      kind: "restarting",
      text: `${name} keeps restarting, ${Math.max(restarts, ages.length)} times so far: ${why}`,
      degree: restarts,
    };
  }
  if (result === "oom-kill" && (active === "failed" || (ages.at(-1) ?? Infinity) < limits.window)) {
    return {
      kind: "oom",
      text: `${name} was killed for lack of memory${sub === "failed" ? "" : ", and restarted"}`,
    };
  }
  if (sub.includes("auto-restart")) return undefined;
  if (active === "failed") {
    if (timer) return { kind: "timer", text: `the last run of ${timer} has failed: ${reason}` };
    return { kind: "failed", text: `${name} has failed${result ? `: ${reason}` : ""}` };
  }
  if (active !== "activating") return undefined;
  const instance = proxyInstance(name);
  if (instance !== undefined) {
    const { node, unit } = splitInstance(instance);
    return age < limits.waiting ? undefined : {
      kind: "dependency",
      text: `a unit has waited ${roughDuration(age)} for ${unit} on ${node}`,
      degree: age,
    };
  }
  // A timer's job, such as a backup, counts as starting for as long as it works.
  if (age < limits.starting || (type === "oneshot" && timer)) return undefined;
  return {
    kind: "starting",
    text: `${name} has been starting for ${roughDuration(age)}`,
    degree: age,
  };
}

function unitFindings(node: string, units: HealthReport["units"], limits: Thresholds): Finding[] {
  return units.flatMap((unit) => {
    const judgement = judgeUnit(unit, limits);
    return judgement
      ? [{
        ...judgement,
        node,
        subject: unit.name,
        next: withOperands(["describe"], node, unit.name),
      }]
      : [];
  });
}

function* vitalFindings(
  node: string,
  { system, disks }: HealthReport,
  limits: Thresholds,
): Iterable<Finding> {
  const run = (...command: string[]): string[] => ["run", "--", node, ...command];
  for (const disk of disks) {
    const [{ path, available, inodes, inodesFree }, use] = [disk, diskUse(disk)];
    if (use >= limits.disk) {
      const text = `${path} is ${percent(use)} full, with ${formatBytes(available)} left`;
      yield {
        kind: "disk",
        node,
        subject: path,
        text,
        degree: use,
        next: run("du", "-xhd1", path),
      };
    }
    const inodeUse = 1 - inodesFree / inodes;
    if (inodeUse >= limits.inodes) {
      const text = `${path} has used ${percent(inodeUse)} of its inodes`;
      yield {
        kind: "inodes",
        node,
        subject: path,
        text,
        degree: inodeUse,
        next: run("du", "--inodes", "-xd1", path),
      };
    }
  }
  const use = 1 - system.memoryAvailable / system.memorySize;
  if (use >= limits.memory) {
    const text = `memory is ${percent(use)} used, with ${formatBytes(system.memoryAvailable)} left`;
    yield {
      kind: "memory",
      node,
      subject: "",
      text,
      degree: use,
      next: run("systemd-cgtop", "-m1"),
    };
  }
  if (system.omittedUnits > 0) {
    const text = `${system.omittedUnits} more units have failed`;
    yield {
      kind: "failed",
      node,
      subject: "",
      text,
      degree: system.omittedUnits,
      next: withOperands(["list-units", "--failed"], node),
    };
  }
}

export function* nodeFindings(
  { node, answer, clockOffset, linkLosses, report }: NodeHealth,
  limits: Thresholds,
): Iterable<Finding> {
  const about = { node, subject: "", next: withOperands(["describe"], node) };
  if (answer === "offline") yield { ...about, kind: "offline", text: "the agent is not connected" };
  else if (report === null && answer !== "unsupported") {
    yield { ...about, kind: "silent", text: `the node has not told how it is: ${answer}` };
  }
  if (answer !== "offline" && keepsHappening(linkLosses, limits.disconnects, limits.window)) {
    const count = linkLosses.filter((age) => age <= limits.window).length;
    const text = `the link was lost ${count} times within ${roughDuration(limits.window)}`;
    yield {
      ...about,
      kind: "flapping",
      text,
      degree: count,
      next: withOperands(["logs"], node, "bluechi-agent"),
    };
  }
  if (report === null) return;
  const degree = Math.abs(clockOffset);
  if (degree > limits.clock) {
    const text = `the clock is ${describeClock(clockOffset)}`;
    yield { ...about, kind: "clock", text, degree, next: ["run", "--", node, "timedatectl"] };
  }
  yield* unitFindings(node, report.units, limits);
  yield* vitalFindings(node, report, limits);
}
