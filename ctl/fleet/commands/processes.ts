// The commands that act on a unit's processes without a job.
import { printable } from "../../../shared/text/printable.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { Session } from "../context.ts";
import { eachNode } from "../rollout/each_node.ts";
import { LegacyError, worded } from "../failure.ts";
import { KILL_TARGETS } from "../options.ts";
import { unitNames } from "../units/unit_names.ts";

/** From 1 on, as Linux numbers them on x86 and Arm. */
const SIGNALS = (
  "HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT " +
  "CHLD CONT STOP TSTP TTIN TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS"
).split(" ");

const LAST_REAL_TIME_SIGNAL = 64;

function invalid({ legacy }: Session, option: string, value: string, expected: string): Error {
  if (legacy) return new LegacyError(`Value '${value}' of option --${option} is invalid`);
  return new UserError(`Cannot use --${option} '${value}': expected ${expected}`);
}

function signalNumber(session: Session): number {
  const text = session.options.get("signal") ?? "15";
  const named = session.legacy ? 0 : SIGNALS.indexOf(text.toUpperCase().replace(/^SIG/, "")) + 1;
  const number = /^\d+$/.test(text) ? Number(text) : named;
  const last = session.legacy ? SIGNALS.length : LAST_REAL_TIME_SIGNAL;
  if (number >= 1 && number <= last) return number;
  throw invalid(session, "signal", text, `a name such as HUP, or 1 to ${last}`);
}

export function kill(session: Session): Promise<number> {
  const units = unitNames(session);
  const signal = signalNumber(session);
  const whom = session.options.get("kill-whom") ?? "all";
  if (!KILL_TARGETS.includes(whom)) {
    throw invalid(session, "kill-whom", whom, KILL_TARGETS.join(", "));
  }
  return eachNode(session, {
    action: `send signal ${signal} to ${units.join(" ")}`,
    work: (task) =>
      task.eachUnit(units, async (unit) => {
        const call = task.node.api.KillUnit(unit, whom, signal);
        await worded(session, call, (why) => `Failed to issue method call for KillUnit: ${why}`);
        task.record({ unit });
      }),
  });
}

export function freezeOrThaw(session: Session): Promise<number> {
  const { command } = session;
  const units = unitNames(session);
  return eachNode(session, {
    action: `${command} ${units.join(" ")}`,
    work: (task) =>
      task.eachUnit(units, async (unit) => {
        await task.node.api[command === "freeze" ? "FreezeUnit" : "ThawUnit"](unit);
        task.print(`Unit ${printable(unit)} ${command} operation done`);
        task.record({ unit });
      }),
  });
}
