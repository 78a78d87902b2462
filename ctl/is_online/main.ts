import { MAX_TIMER_MS, useRuntimeTimers } from "../../shared/async/timers.ts";
import { type CommandLine, getopt } from "../../shared/config/getopt.ts";
import { messageOf, UserError } from "../../shared/text/errors.ts";
import { didYouMean } from "../../shared/text/nearest.ts";
import { printable } from "../../shared/text/printable.ts";
import { parseDuration } from "../../shared/text/time.ts";
import { versionLine } from "../../shared/text/version.ts";
import { busOf } from "../cli/connect.ts";
import { printHelp } from "../cli/help.ts";
import { agentSubject, nodeSubject, observe, type Subject, systemSubject } from "./observe.ts";
import { type CheckOptions, OnlineCheck } from "./online_check.ts";
import { IS_ONLINE } from "./subcommand.ts";

/** The number of operands that each command takes. */
const SUBCOMMANDS = new Map([["agent", 0], ["node", 1], ["system", 0], ["help", 0], [
  "version",
  0,
]]);

/** Under the name `bluechi-is-online`, it says what is offline in the words of BlueChi 1.2.2. */
export async function main(args: string[], program: string): Promise<number> {
  useRuntimeTimers();
  let line: CommandLine | undefined;
  try {
    line = getopt(args, IS_ONLINE.options);
    return await run(line, program === "bluechi-is-online");
  } catch (error) {
    console.error(printable(messageOf(error)));
    if (!line || !SUBCOMMANDS.has(line.operands[0])) await help();
    return 1;
  }
}

async function run(
  { options, operands: [subcommand, ...operands] }: CommandLine,
  usesOldWords: boolean,
): Promise<number> {
  if (options.has("help") || subcommand === "help") return help();
  if (options.has("version") || subcommand === "version") {
    console.log(versionLine("bluechi-is-online"));
    return 0;
  }
  const subject = subjectOf(subcommand, operands);
  if (options.has("switch-timeout") && subject !== agentSubject) {
    throw new UserError(`Unsupported option 'switch-timeout' for method '${subcommand}'`);
  }
  const checkOptions: CheckOptions = {
    waitMs: milliseconds(options, "wait"),
    monitor: options.has("monitor"),
    switchTimeoutMs: milliseconds(options, "switch-timeout"),
  };

  const check = new OnlineCheck(checkOptions);
  Deno.addSignalListener("SIGINT", () => check.concludeNow());
  Deno.addSignalListener("SIGTERM", () => check.concludeNow());
  const { online, trouble } = await Promise.race([
    check.outcome,
    observe(busOf(options), subject, check),
  ]);
  if (online) return 0;
  if (trouble) console.error(printable(trouble));
  const verdict = check.hasAnswer ? subject.whenOffline : subject.whenUnknown;
  console.error(usesOldWords ? `${subject.target.destination} is offline` : printable(verdict));
  return 1;
}

function subjectOf(subcommand: string | undefined, operands: string[]): Subject {
  if (subcommand === undefined) throw new UserError("No command given");
  const expected = SUBCOMMANDS.get(subcommand);
  if (expected === undefined) {
    throw new UserError(
      `Method ${subcommand} not found${didYouMean(subcommand, SUBCOMMANDS.keys())}`,
    );
  }
  if (operands.length !== expected) {
    const amount = operands.length < expected ? "few" : "many";
    throw new UserError(`Too ${amount} arguments for method ${subcommand}`);
  }
  if (subcommand === "node") return nodeSubject(operands[0]);
  return subcommand === "agent" ? agentSubject : systemSubject;
}

/** A bare number is milliseconds, as in BlueChi 1.2.2. */
function milliseconds(options: Map<string, string>, name: string): number {
  const text = options.get(name) ?? "0";
  const time = /^[+-]?\d+$/.test(text)
    ? Number(text)
    : /\d$/.test(text)
    ? NaN
    : parseDuration(text);
  if (Number.isNaN(time)) {
    const expected = "milliseconds, or a time such as 5s";
    throw new UserError(`Failed to parse --${name}: Invalid argument (expected ${expected})`);
  }
  return Math.max(0, Math.min(time, MAX_TIMER_MS));
}

async function help(): Promise<number> {
  await printHelp(IS_ONLINE, "bluechi-is-online");
  return 0;
}
