import { type CommandLine, getopt } from "../../shared/config/getopt.ts";
import { nearest } from "../../shared/text/nearest.ts";
import { UserError } from "../../shared/text/errors.ts";
import { COMMANDS, findCommand } from "./catalog/mod.ts";
import { type CommandSpec, operandsOf } from "./context.ts";
import { LegacyError } from "./failure.ts";
import { COMMON_OPTIONS, OPTIONS, Options, type OptionSpec } from "./options.ts";

const INHERITED = Object.values<OptionSpec>(OPTIONS).filter(({ inherited }) => inherited);

export type Request =
  | { readonly kind: "version" }
  | { readonly kind: "help"; readonly command?: CommandSpec }
  | {
    readonly kind: "run";
    readonly command: CommandSpec;
    readonly operands: readonly string[];
    readonly options: Options;
    readonly legacy: boolean;
  };

/** A command line so far off that `bluechictl` follows its complaint with the usage. */
export class UsageError extends LegacyError {
  override name = "UsageError";
}

function tryGetopt(args: readonly string[], known: readonly OptionSpec[]): CommandLine | UserError {
  try {
    return getopt(args, known);
  } catch (error) {
    if (error instanceof UserError) return error;
    throw error;
  }
}

function optionsOf(command: CommandSpec | undefined): OptionSpec[] {
  return [...command?.options ?? [], ...COMMON_OPTIONS];
}

function unsupportedOption({ given, operands }: CommandLine): string | undefined {
  const known = optionsOf(findCommand(operands[0]));
  return given.find(([name]) => !known.some((option) => option.name === name))?.[0];
}

/**
 * Options may precede the command, and a letter means what the command makes of it. So each word
 * that names a command is tried, until one comes out as the first operand.
 */
function parseByCommand(args: readonly string[]): CommandLine | UserError {
  let failure: UserError | undefined;
  for (const word of args.filter(findCommand)) {
    const line = tryGetopt(args, optionsOf(findCommand(word)));
    if (line instanceof UserError) failure ??= line;
    else if (line.operands[0] === word) return line;
  }
  return failure ?? tryGetopt(args, COMMON_OPTIONS);
}

/** As with `ssh`, all from the program's name on belongs to the program: `run db df -h`. */
function endOptionsAtProgram(args: readonly string[]): readonly string[] {
  const run = args.map(findCommand).find((command) => command?.name === "run");
  if (run === undefined) return args;
  const at = args.findIndex((arg, index) => {
    if (arg === "--") return true;
    const line = tryGetopt(args.slice(0, index + 1), optionsOf(run));
    if (line instanceof UserError) return false;
    return line.operands.length === 3 && findCommand(line.operands[0]) === run;
  });
  return at < 0 || args[at] === "--" ? args : args.toSpliced(at, 0, "--");
}

/** Options of BlueChi 1.2.2 are tried alone first, so that new ones spoil no prefix of theirs. */
function parseLine(args: readonly string[], asBluechictl: boolean): [CommandLine, isOld: boolean] {
  const old = tryGetopt(args, INHERITED);
  const isParsed = !(old instanceof UserError);
  const unsupported = isParsed ? unsupportedOption(old) : undefined;
  if (isParsed && (!unsupported || !findCommand(old.operands[0]))) return [old, true];
  const line = parseByCommand(args);
  if (!(line instanceof UserError)) return [line, false];
  if (!asBluechictl) {
    const [word = ""] = args.filter((arg) => !arg.startsWith("-"));
    const command = findCommand(word);
    if (command === undefined && word === args[0]) throw unknownCommand(word, false);
    const topic = command ? `${command.name} ` : "";
    throw new UserError(`${line.message}: see 'bluechi ctl ${topic}--help'`);
  }
  if (isParsed) {
    throw new LegacyError(`Unsupported option '${unsupported}' for method '${old.operands[0]}'`);
  }
  const isUnknownOption = /^(unrecognized|invalid) option/.test(old.message);
  throw new UsageError(`bluechictl: ${(isUnknownOption ? line : old).message}`);
}

function unknownCommand(word: string | undefined, asBluechictl: boolean): Error {
  if (word === undefined) return new UsageError("No command given");
  if (asBluechictl) return new UsageError(`Method ${word} not found`);
  const names = COMMANDS.flatMap(({ name, alias = name }) => [name, alias]);
  const guess = names.find((name) => word !== "" && name.startsWith(word)) ?? nearest(word, names);
  const advice = guess ? `did you mean '${guess}'?` : "'bluechi ctl --help' lists them";
  return new UserError(`Unknown command '${word}': ${advice}`);
}

function checkCount(command: CommandSpec, count: number, legacy: boolean): void {
  const operands = operandsOf(command);
  const least = operands.filter(({ required }) => required).length;
  const declared = operands.some(({ variadic }) => variadic) ? Infinity : operands.length;
  const most = legacy ? command.legacyOperands ?? declared : declared;
  if (count >= least && count <= most) return;
  const complaint = `Too ${count < least ? "few" : "many"} arguments for`;
  if (legacy) throw new LegacyError(`${complaint} method ${command.name}`);
  throw new UserError(`${complaint} 'bluechi ctl ${command.name} ${command.operands}'`);
}

/** @throws {UserError | LegacyError} If the arguments ask for nothing that can be done. */
export function parse(args: readonly string[], asBluechictl: boolean): Request {
  const [{ given, operands: [word, ...operands] }, isOld] = parseLine(
    endOptionsAtProgram(args),
    asBluechictl,
  );
  const options = new Options(given);
  if (options.has("version") || word === "version") return { kind: "version" };
  const topic = word === "help" ? operands[0] : word;
  if (topic === undefined && (word === "help" || options.has("help"))) return { kind: "help" };
  const command = findCommand(topic);
  if (command === undefined) throw unknownCommand(topic, asBluechictl);
  if (word === "help" || options.has("help")) return { kind: "help", command };
  if (word === "monitor" && operands.join(" ") === "node-connection") {
    // What releases 0.4 to 0.6 called it.
    return parse(["status", "--watch", ...given.map(([name]) => `--${name}`)], asBluechictl);
  }
  const legacy = asBluechictl && isOld && command.legacyOperands !== undefined;
  checkCount(command, operands.length, legacy);
  return { kind: "run", command, operands, options, legacy };
}
