// What is wrong with a unit itself, in a few words.
import { signalName } from "../units/signals.ts";
import type { Exit, UnitDetails } from "./unit_details.ts";

/** systemd's names for the statuses from 200 on, with which it says why a command could not start. */
const SET_UP_FAILURES = (
  "CHDIR NICE FDS EXEC MEMORY LIMITS OOM_ADJUST SIGNAL_MASK STDIN STDOUT CHROOT IOPRIO TIMERSLACK " +
  "SECUREBITS SETSCHEDULER CPUAFFINITY GROUP USER CAPABILITIES CGROUP SETSID CONFIRM STDERR - PAM " +
  "NETWORK NAMESPACE NO_NEW_PRIVILEGES SECCOMP SELINUX_CONTEXT PERSONALITY APPARMOR " +
  "ADDRESS_FAMILIES RUNTIME_DIRECTORY - CHOWN SMACK_PROCESS_LABEL KEYRING STATE_DIRECTORY " +
  "CACHE_DIRECTORY LOGS_DIRECTORY CONFIGURATION_DIRECTORY NUMA_POLICY CREDENTIALS BPF"
).split(" ");
const FIRST_SET_UP_FAILURE = 200;

/** The results that an exit does not already explain. */
const RESULTS = new Map([
  ["timeout", "it timed out"],
  ["watchdog", "its watchdog ran out"],
  ["oom-kill", "it ran out of memory"],
  ["start-limit-hit", "it was started too often"],
  ["resources", "systemd could not prepare its process"],
  ["protocol", "it did not report its start as its Type= demands"],
]);

export function describeExit({ code, status, command }: Exit): string {
  const name = SET_UP_FAILURES[status - FIRST_SET_UP_FAILURE] ?? "-";
  const how = code === "exited"
    ? `exit status ${status}${name === "-" ? "" : `/${name}`}`
    : `${code === "killed" ? "killed" : "dumped core"} by SIG${signalName(status)}`;
  return command ? `${how} in ${command}` : how;
}

/** Whether its last run went wrong, even if systemd is about to try again. */
export function hasFailed({ active, sub, result }: UnitDetails): boolean {
  return active === "failed" || (sub.startsWith("auto-restart") && result !== "success");
}

export function describeResult({ result, exit }: Pick<UnitDetails, "result" | "exit">): string {
  const ending = exit && (exit.code !== "exited" || exit.status !== 0) ? describeExit(exit) : "";
  const meaning = RESULTS.get(result);
  if (meaning === undefined) return ending || result || "no reason is recorded";
  return ending ? `${meaning} (${ending})` : meaning;
}

/** As a clause, such as `it exited with status 1`. */
export function describeCrash(unit: UnitDetails): string {
  const text = describeResult(unit).replace(/^exit status/, "it exited with status").replace(
    /^killed/,
    "it was killed",
  ).replace(/^dumped/, "it dumped");
  return text.startsWith("it ") ? text : `it has failed (${text})`;
}

export interface Trouble {
  readonly kind:
    | "failed"
    | "not-loadable"
    | "absent"
    | "starting"
    | "offline"
    | "refused"
    | "unknown";
  /** Follows the unit's name, as in `has failed: exit status 3`. */
  readonly reason: string;
}

export function troubleOf(unit: UnitDetails): Trouble | undefined {
  const { load, loadError, active, unmet } = unit;
  if (hasFailed(unit)) return { kind: "failed", reason: `has failed: ${describeResult(unit)}` };
  if (active !== "inactive") return undefined;
  if (load === "not-found") return { kind: "not-loadable", reason: "does not exist" };
  if (load === "masked") return { kind: "not-loadable", reason: "is masked" };
  if (load !== "loaded") return { kind: "not-loadable", reason: `cannot be loaded: ${loadError}` };
  if (unit.name.endsWith(".device")) return { kind: "absent", reason: "is not present" };
  if (unmet.startsWith("Assert")) {
    return { kind: "failed", reason: `did not start: ${unmet} is not met` };
  }
}
