import { type CommandLine, getopt } from "../../shared/config/getopt.ts";
import { UserError } from "../../shared/text/errors.ts";
import { nearest } from "../../shared/text/nearest.ts";
import { Options } from "../cli/options.ts";
import { type Arguments, operandsOf, type Option } from "../cli/subcommand.ts";
import type { FleetSubcommand } from "./context.ts";
import { OLD_OPTIONS } from "./legacy/options.ts";
import { CTL, findFleetSubcommand } from "./subcommand.ts";

export interface Invocation extends Arguments {
  readonly kind: "run";
  readonly subcommand: FleetSubcommand;
}

export type Request =
  | { readonly kind: "version" }
  | { readonly kind: "help"; readonly subcommand?: FleetSubcommand }
  | { readonly kind: "unknown"; readonly word?: string }
  | Invocation;

export function tryGetopt(
  args: readonly string[],
  known: readonly Option[],
): CommandLine | UserError {
  try {
    return getopt(args, known);
  } catch (error) {
    if (error instanceof UserError) return error;
    throw error;
  }
}

/** The first option on a line that the line's command does not take. */
export function unsupportedOption({ given, operands }: CommandLine): string | undefined {
  const known = findFleetSubcommand(operands[0])?.options;
  return known && given.find(([name]) => !known.some((option) => option.name === name))?.[0];
}

/** As with `ssh`, everything from the program's name on belongs to the program: `run db df -h`. */
function endOptionsAtProgram(args: readonly string[]): readonly string[] {
  const run = args.map(findFleetSubcommand).find((it) => it?.operands.includes("command..."));
  if (run === undefined) return args;
  const at = args.findIndex((arg, index) => {
    if (arg === "--") return true;
    const line = tryGetopt(args.slice(0, index + 1), run.options ?? []);
    if (line instanceof UserError) return false;
    return line.operands.length === 3 && findFleetSubcommand(line.operands[0]) === run;
  });
  return at < 0 || args[at] === "--" ? args : args.toSpliced(at, 0, "--");
}

/**
 * Separates options from operands. Options may come before the command, and the command decides
 * what a letter means. So each word that names a command is tried, until one is the first operand.
 */
export function readLine(typed: readonly string[]): CommandLine | UserError {
  const args = endOptionsAtProgram(typed);
  // The oldest options are tried alone first, so that a newer one makes no abbreviation ambiguous.
  const old = tryGetopt(args, OLD_OPTIONS);
  if (!(old instanceof UserError) && !unsupportedOption(old)) return old;
  let failure: UserError | undefined;
  for (const word of args.filter(findFleetSubcommand)) {
    const line = tryGetopt(args, findFleetSubcommand(word)?.options ?? []);
    if (line instanceof UserError) failure ??= line;
    else if (line.operands[0] === word) return line;
  }
  return failure ?? tryGetopt(args, CTL.options);
}

export function requestOf(
  { given, operands: [word, ...operands] }: Omit<CommandLine, "options">,
): Request {
  const options = new Options(given);
  if (options.has("version") || word === "version") return { kind: "version" };
  const wantsHelp = word === "help" || options.has("help");
  const topic = word === "help" ? operands[0] : word;
  const subcommand = findFleetSubcommand(topic);
  if (wantsHelp && (subcommand || topic === undefined)) return { kind: "help", subcommand };
  if (subcommand === undefined) return { kind: "unknown", word: topic };
  if (word === "monitor" && operands.join(" ") === "node-connection") {
    // What BlueChi 0.4 to 0.6 called it.
    return requestOf({ given: [...given, ["watch", ""]], operands: ["status"] });
  }
  return { kind: "run", subcommand, operands, options };
}

/** Whether a command got too few operands or too many. `most` overrides what it declares. */
export function wrongCount(
  { subcommand, operands }: Invocation,
  most?: number,
): "few" | "many" | undefined {
  const declared = operandsOf(subcommand);
  if (operands.length < declared.filter(({ required }) => required).length) return "few";
  most ??= declared.some(({ variadic }) => variadic) ? Infinity : declared.length;
  return operands.length > most ? "many" : undefined;
}

/** @throws {UserError} If a command got too few operands or too many. */
export function checkCount(invocation: Invocation): void {
  const { name, operands } = invocation.subcommand;
  const amount = wrongCount(invocation);
  if (amount) throw new UserError(`Too ${amount} arguments for 'bluechi ctl ${name} ${operands}'`);
}

/** The subcommands of `bluechi` itself. Their records would slow down every start of `ctl`. */
export const OUTSIDE_CTL =
  "init invite join evict standby group backup restore dashboard cert bus doctor install uninstall completion licenses controller agent is-online proxy"
    .split(" ");

function unknownCommand(word: string): UserError {
  if (OUTSIDE_CTL.includes(word)) {
    return new UserError(
      `Unknown command '${word}': did you mean 'bluechi ${word}', without 'ctl'?`,
    );
  }
  const names = CTL.subcommands.flatMap(({ name, alias = name }) => [name, alias]);
  const guess = names.find((name) => word !== "" && name.startsWith(word)) ?? nearest(word, names);
  const advice = guess ? `did you mean '${guess}'?` : "'bluechi ctl --help' lists them";
  return new UserError(`Unknown command '${word}': ${advice}`);
}

/** @throws {UserError} If the arguments ask for nothing that can be done. */
export function parse(args: readonly string[]): Request {
  const line = readLine(args);
  if (line instanceof UserError) {
    const [word = ""] = args.filter((arg) => !arg.startsWith("-"));
    const subcommand = findFleetSubcommand(word);
    if (subcommand === undefined && word === args[0]) throw unknownCommand(word);
    if (line.message.endsWith("?")) throw line;
    const topic = subcommand ? `${subcommand.name} ` : "";
    throw new UserError(`${line.message}: see 'bluechi ctl ${topic}--help'`);
  }
  const request = requestOf(line);
  if (request.kind === "unknown" && request.word !== undefined) throw unknownCommand(request.word);
  if (request.kind === "run") checkCount(request);
  return request;
}
