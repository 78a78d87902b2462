// The commands that act on a unit's processes without a job.
import { UserError } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import type { CommandContext, FleetCommand } from "../context.ts";
import { DRY_RUN } from "../options.ts";
import { eachNode } from "../rollout/each_node.ts";
import { unitNames } from "../units/unit_names.ts";

/** From 1 on, as Linux numbers them on x86 and Arm. */
const SIGNALS = (
  "HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT " +
  "CHLD CONT STOP TSTP TTIN TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS"
).split(" ");

const LAST_REAL_TIME_SIGNAL = 64;

export const KILL_TARGETS = ["all", "main", "control"];

function signalNumber(text = "TERM"): number {
  const named = SIGNALS.indexOf(text.toUpperCase().replace(/^SIG/, "")) + 1;
  const number = /^\d+$/.test(text) ? Number(text) : named;
  if (number >= 1 && number <= LAST_REAL_TIME_SIGNAL) return number;
  const expected = `a name such as HUP, or 1 to ${LAST_REAL_TIME_SIGNAL}`;
  throw new UserError(`Cannot use --signal '${text}': expected ${expected}`);
}

function kill(context: CommandContext): Promise<number> {
  const units = unitNames(context);
  const signal = signalNumber(context.options.get("signal"));
  const whom = context.options.get("kill-whom") ?? "all";
  if (!KILL_TARGETS.includes(whom)) {
    throw new UserError(`Cannot use --kill-whom '${whom}': expected ${KILL_TARGETS.join(", ")}`);
  }
  return eachNode(context, {
    action: `send signal ${signal} to ${units.join(" ")}`,
    work: (task) =>
      task.eachUnit(units, async (unit) => {
        await task.node.api.KillUnit(unit, whom, signal);
        task.record({ unit });
      }),
  });
}

function freezeOrThaw(context: CommandContext): Promise<number> {
  const { command } = context;
  const units = unitNames(context);
  return eachNode(context, {
    action: `${command} ${units.join(" ")}`,
    work: (task) =>
      task.eachUnit(units, async (unit) => {
        await task.node.api[command === "freeze" ? "FreezeUnit" : "ThawUnit"](unit);
        task.print(`Unit ${printable(unit)} ${command} operation done`);
        task.record({ unit });
      }),
  });
}

export const KILL: FleetCommand = {
  name: "kill",
  group: "Change units",
  operands: "<nodes> <units...>",
  summary: "Send a signal to units' processes",
  options: [
    {
      name: "signal",
      value: "signal",
      help: "a name or number (default TERM)",
      suggestions: ["HUP", "INT", "KILL", "TERM", "USR1", "USR2"],
    },
    {
      name: "kill-whom",
      value: "whom",
      help: "all (the default), main or control",
      suggestions: KILL_TARGETS,
    },
    DRY_RUN,
  ],
  examples: ["web1 nginx --signal HUP --kill-whom main"],
  run: kill,
};

export const FREEZE: FleetCommand = {
  name: "freeze",
  group: "Change units",
  operands: "<nodes> <units...>",
  summary: "Suspend units' processes",
  options: [DRY_RUN],
  examples: ["db backup"],
  run: freezeOrThaw,
};

export const THAW: FleetCommand = {
  name: "thaw",
  group: "Change units",
  operands: "<nodes> <units...>",
  summary: "Let frozen units run again",
  options: [DRY_RUN],
  examples: ["db backup"],
  run: freezeOrThaw,
};
