// The transient service that runs a command.
import { RUN_IDENTIFIER } from "../../shared/api/commands.ts";
import type { Variant } from "../../shared/dbus/values.ts";
import { MANAGED_UNITS_VARIABLE, parseHelperArgv } from "../../shared/helper/invocation.ts";
import { COMMANDS_DIRECTORY } from "./descriptor.ts";
import { EXEC_COMMAND, setupScript, type Surroundings, withSetup } from "./surroundings.ts";

export const PIPES = ["stdin", "stdout", "stderr", "ready", "control", "journal"];

/** What the agent writes to `control`. */
export const Word = { closeInput: "close\n", release: "release\n" } as const;

// The command becomes the main process, so its status is the one that systemd has. It holds both
// ends of its output pipes, and so blocks instead of dying while no agent reads them.
//
// A loop in the background holds the pipes too. So the input does not end when the agent does, and
// output that nobody has read outlasts the command. The loop outlasts SIGTERM until it is released,
// which keeps the unit, with its exit status, for an agent that comes back.
//
// Opening /dev/stdin blocks while that pipe has no writer, so one comes and goes after the input ends.
//
// With INVOCATION_ID set, podman would leave a container's monitor in this unit, to be killed with it.
const WRAPPER = `
pipes=$1 input=$2
shift 2
exec 3<>"$pipes/stdout" 4<>"$pipes/stderr" 5<>"$pipes/stdin" 6<>"$pipes/control" \\
  7<>"$pipes/journal" 8<"$pipes/journal" <"$input"
(
  trap '' HUP INT TERM
  cat <&8 5>&- 7>&- &
  exec 9<&0
  {
    while read -r word <&6 && [ "$word" = close ]; do
      exec 5>&-
      while sleep 0.2; do : 1<>/proc/self/fd/9; done &
      writers="$writers $!"
    done
    [ -z "$writers" ] || kill -9 $writers
  } &
)
echo 1<>"$pipes/ready"
unset INVOCATION_ID
exec >&3 2>&4 3>&- 4>&- 5>&- 6>&- 7>&- 8>&-
${EXEC_COMMAND}`;

// It runs between the command's end and the signal to what is left. systemd skips it after a failure.
// The wrapper's own processes are those that hold the control pipe. One that is just ending has lost
// its program before its pipes.
const NAME_LEFTOVERS = `
[ -z "$MAINPID" ] || exit 0
while IFS=: read -r hierarchy _ path; do [ "$hierarchy" = 0 ] && group=$path; done </proc/self/cgroup
while read -r pid; do
  [ "$pid" = $$ ] || [ "/proc/$pid/fd/6" -ef "$1/control" ] || [ ! -e "/proc/$pid/exe" ] ||
    ! read -r name <"/proc/$pid/comm" || left="$left, $name ($pid)"
done <"/sys/fs/cgroup$group/cgroup.procs"
[ -z "$left" ] || printf '%s: stopping what the command has left running:%s\\n' "$0" "\${left#,}" 1<>"$1/stderr"`;

/** The file in a command's directory that holds its `setupScript`. */
export const SETUP_FILE = "setup";

export interface CommandOptions extends Surroundings {
  readonly stdin: boolean;
  readonly journal: boolean;
  /** In microseconds. */
  readonly timeout: bigint;
}

export function unitProperties(
  unit: string,
  argv: readonly string[],
  options: CommandOptions,
  isSystemManager: boolean,
  managedUnits: readonly string[] | undefined,
): [string, Variant][] {
  const pipes = `${COMMANDS_DIRECTORY}/${unit}`;
  const { stdin, timeout, user } = options;
  const command = setupScript(options) ? withSetup(argv, `${pipes}/${SETUP_FILE}`, user) : argv;
  const words = [
    "sh",
    "-c",
    WRAPPER,
    RUN_IDENTIFIER,
    pipes,
    stdin ? `${pipes}/stdin` : "/dev/null",
  ];
  return Object.entries({
    Description: { signature: "s", value: `bluechi ctl run: ${argv[0]}` },
    ExecStartEx: {
      signature: "a(sasas)",
      value: [["/bin/sh", [...words, ...command], ["no-env-expand"]]],
    },
    ...!parseHelperArgv(argv) && {
      ExecStopEx: {
        signature: "a(sasas)",
        value: [["/bin/sh", [
          "sh",
          "-c",
          `exec 2>/dev/null${NAME_LEFTOVERS}`,
          RUN_IDENTIFIER,
          pipes,
        ], ["no-env-expand", "ignore-failure"]]],
      },
    },
    // Only with a user does systemd set HOME.
    ...isSystemManager && { User: { signature: "s", value: "root" } },
    ...managedUnits && parseHelperArgv(argv) &&
      { Environment: { signature: "as", value: [`${MANAGED_UNITS_VARIABLE}=${managedUnits}`] } },
    // At a shutdown it stops first, so that the agent is still there to release it.
    After: { signature: "as", value: ["bluechi-agent.service"] },
    CollectMode: { signature: "s", value: "inactive-or-failed" },
    RuntimeMaxUSec: { signature: "t", value: timeout },
    IgnoreSIGPIPE: { signature: "b", value: false },
    StandardOutput: { signature: "s", value: "journal" },
    SyslogIdentifier: { signature: "s", value: RUN_IDENTIFIER },
    // Zero would mean the journal's own limit, which drops lines.
    LogRateLimitIntervalUSec: { signature: "t", value: 1000n },
    LogRateLimitBurst: { signature: "u", value: 100_000 },
  });
}
