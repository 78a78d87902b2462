import { UserError } from "../text/errors.ts";
import { didYouMean } from "../text/nearest.ts";

export interface Option {
  /** The long name, without dashes. */
  name: string;
  letter?: string;
  /** What the help calls the option's value. An option without one is a switch. */
  value?: string;
  help: string;
  /** The value can be left out, and so must follow an `=`. */
  valueIsOptional?: boolean;
  /** It came after a release, so an abbreviation that also fits another option means that one. */
  addedLater?: boolean;
}

export interface CommandLine {
  /** By long name. A switch has the empty string, and a repeated option its last value. */
  options: Map<string, string>;
  /** The same in order, with every repetition. */
  given: [name: string, value: string][];
  operands: string[];
}

export const HELP: Option = { name: "help", letter: "h", help: "print this help" };
export const VERSION: Option = { name: "version", letter: "v", help: "print the version" };

/**
 * Parses arguments as GNU getopt does: options go anywhere, letters can be bundled, a long name can
 * be cut to any unambiguous prefix, and `--` ends the options.
 *
 * @throws {UserError} In getopt's own words, which scripts look for.
 */
export function getopt(args: readonly string[], known: readonly Option[]): CommandLine {
  const given: CommandLine["given"] = [];
  const operands: string[] = [];
  const rest = [...args];
  for (let arg = rest.shift(); arg !== undefined; arg = rest.shift()) {
    if (arg === "--") operands.push(...rest.splice(0));
    else if (arg.startsWith("--")) given.push(readLong(arg, rest, known));
    else if (arg.startsWith("-") && arg !== "-") given.push(...readLetters(arg, rest, known));
    else operands.push(arg);
  }
  return { options: new Map(given), given, operands };
}

/** The options as aligned lines for a help text. */
export function describeOptions(known: readonly Option[]): string {
  const labels = known.map(({ name, letter, value }) =>
    `${letter ? `-${letter},` : "   "} --${name}${value ? `=${value}` : ""}`
  );
  const width = Math.max(...labels.map((label) => label.length));
  return known.map(({ help }, index) => `  ${labels[index].padEnd(width)}  ${help}`).join("\n");
}

function readLong(arg: string, rest: string[], known: readonly Option[]): [string, string] {
  const equals = arg.indexOf("=");
  const prefix = arg.slice(2, equals < 0 ? undefined : equals);
  const exact = known.filter(({ name }) => name === prefix);
  const fitting = known.filter(({ name }) => name.startsWith(prefix));
  const earlier = fitting.filter(({ addedLater }) => !addedLater);
  const matches = [exact, earlier].find(({ length }) => length > 0) ?? fitting;
  if (matches.length === 0 || prefix === "") {
    const advice = didYouMean(prefix, known.map(({ name }) => name), "--");
    throw new UserError(`unrecognized option '${arg}'${advice}`);
  }
  if (matches.length > 1) {
    const names = matches.map(({ name }) => `'--${name}'`).join(" ");
    throw new UserError(`option '--${prefix}' is ambiguous; possibilities: ${names}`);
  }
  const [{ name, value: takesValue, valueIsOptional }] = matches;
  if (valueIsOptional && equals < 0) return [name, ""];
  if (!takesValue) {
    if (equals >= 0) throw new UserError(`option '--${name}' doesn't allow an argument`);
    return [name, ""];
  }
  const value = equals < 0 ? rest.shift() : arg.slice(equals + 1);
  if (value === undefined) throw new UserError(`option '--${name}' requires an argument`);
  return [name, value];
}

function* readLetters(
  arg: string,
  rest: string[],
  known: readonly Option[],
): Generator<[string, string]> {
  const letters = [...arg.slice(1)];
  for (const [index, letter] of letters.entries()) {
    const option = known.find((candidate) => candidate.letter === letter);
    if (!option) throw new UserError(`invalid option -- '${letter}'`);
    if (!option.value || option.valueIsOptional) {
      yield [option.name, ""];
      continue;
    }
    const value = letters.slice(index + 1).join("") || rest.shift();
    if (value === undefined) throw new UserError(`option requires an argument -- '${letter}'`);
    yield [option.name, value];
    return;
  }
}
