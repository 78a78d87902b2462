// The commands that act on a unit's processes without a job.
import { UserError } from "../../../shared/text/errors.ts";
import { didYouMean } from "../../../shared/text/nearest.ts";
import { printable } from "../../../shared/text/printable.ts";
import { LAST_REAL_TIME_SIGNAL, signalNumber, SIGNALS } from "../../units/signals.ts";
import type { FleetSubcommand, SubcommandContext } from "../context.ts";
import { DRY_RUN } from "../options.ts";
import { eachNode } from "../rollout/each_node.ts";
import { unitNames } from "../units/unit_names.ts";

export const KILL_TARGETS = ["all", "main", "control"];

function signalOption(text = "TERM"): number {
  const number = signalNumber(text);
  if (number !== undefined) return number;
  const expected = `a name such as HUP, or 1 to ${LAST_REAL_TIME_SIGNAL}`;
  const advice = didYouMean(text.replace(/^SIG/i, ""), /^\d/.test(text) ? [] : SIGNALS);
  throw new UserError(`Cannot use --signal '${text}': expected ${expected}${advice}`);
}

function kill(context: SubcommandContext): Promise<number> {
  const units = unitNames(context);
  const signal = signalOption(context.options.get("signal"));
  const whom = context.options.get("kill-whom") ?? "all";
  if (!KILL_TARGETS.includes(whom)) {
    const expected = KILL_TARGETS.join(", ") + didYouMean(whom, KILL_TARGETS);
    throw new UserError(`Cannot use --kill-whom '${whom}': expected ${expected}`);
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

function freezeOrThaw(context: SubcommandContext): Promise<number> {
  const { subcommand } = context;
  const units = unitNames(context);
  return eachNode(context, {
    action: `${subcommand} ${units.join(" ")}`,
    work: (task) =>
      task.eachUnit(units, async (unit) => {
        await task.node.api[subcommand === "freeze" ? "FreezeUnit" : "ThawUnit"](unit);
        task.print(`Unit ${printable(unit)} ${subcommand} operation done`);
        task.record({ unit });
      }),
  });
}

export const KILL: FleetSubcommand = {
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

export const FREEZE: FleetSubcommand = {
  name: "freeze",
  group: "Change units",
  operands: "<nodes> <units...>",
  summary: "Suspend units' processes",
  options: [DRY_RUN],
  examples: ["db backup"],
  run: freezeOrThaw,
};

export const THAW: FleetSubcommand = {
  name: "thaw",
  group: "Change units",
  operands: "<nodes> <units...>",
  summary: "Let frozen units run again",
  options: [DRY_RUN],
  examples: ["db backup"],
  run: freezeOrThaw,
};
