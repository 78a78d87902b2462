// The one description of a command. Parsing, help, completion and manual pages all come from it.
import { HELP, type Option as GetoptOption } from "../../shared/config/getopt.ts";
import type { Options } from "./options.ts";

export interface Option extends GetoptOption {
  readonly default?: string;
  /** The only values that it takes. */
  readonly choices?: readonly string[];
  /** Values that completion offers, where others are allowed too. */
  readonly suggestions?: readonly string[];
  /** Returns what was expected, as a sentence, if the value is not that. */
  readonly check?: (value: string) => string | undefined;
  /** It takes every word up to the next option. */
  readonly variadic?: boolean;
  /** It is accepted, but not shown. */
  readonly hidden?: boolean;
}

/** What was typed after a command's name. */
export interface Arguments {
  readonly operands: readonly string[];
  readonly options: Options;
}

export interface Subcommand<Context = Arguments> {
  readonly name: string;
  readonly alias?: string;
  readonly summary: string;
  /** As in `<nodes> [units...]`. In `bluechi ctl`, the names tell completion what to offer. */
  readonly operands?: string;
  /** More about some of the operands, by name. */
  readonly operandDetails?: Record<string, Pick<Operand, "help" | "choices">>;
  readonly options?: readonly Option[];
  /** Arguments that follow the command's name. There must be at least one example. */
  readonly examples: readonly string[];
  /** Paragraphs for the end of its help. */
  readonly note?: string;
  /** The heading under which its parent lists it. */
  readonly group?: string;
  readonly subcommands?: readonly Subcommand<never>[];
  /** Returns the exit code. With none, `Deno.exitCode` counts. */
  run?(context: Context): Promise<number | void>;
}

export interface Operand {
  /** As in `[units...]`. */
  readonly text: string;
  readonly name: string;
  readonly required: boolean;
  readonly variadic: boolean;
  readonly help?: string;
  readonly choices?: readonly string[];
}

export function operandsOf({ operands = "", operandDetails }: Subcommand<never>): Operand[] {
  return [...operands.matchAll(/([<[])([^.>\]]+)(\.\.\.)?./g)].map(
    ([text, bracket, name, dots]) => {
      return { text, name, required: bracket === "<", variadic: !!dots, ...operandDetails?.[name] };
    },
  );
}

/** The options that help shows. Every command has `--help`. */
export function visibleOptions({ options = [] }: Subcommand<never>): Option[] {
  return [...options.filter((option) => !option.hidden && option !== HELP), HELP];
}

/** As in `-n, --lines <n>`. An option whose name is one letter has no long form. */
export function flagsOf({ name, letter, value, valueIsOptional, variadic }: Option): string {
  const names = name.length === 1 ? `-${name}` : `${letter ? `-${letter}, ` : ""}--${name}`;
  if (valueIsOptional) return `${names} [=${value}]`;
  return value ? `${names} <${value}${variadic ? "..." : ""}>` : names;
}

export function examplesOf({ examples }: Subcommand<never>, path: string): string[] {
  return examples.map((args) => `${path} ${args}`.trimEnd());
}

export function findSubcommand<C extends Subcommand<never>>(
  subcommands: readonly C[] | undefined,
  word: string | undefined,
): C | undefined {
  return subcommands?.find(({ name, alias = name }) => name === word || alias === word);
}
