// Hands command records to commander, which formats all help and parses for most tools. `ctl`,
// `proxy` and `is-online` parse with getopt, as BlueChi's did, and load this only to print help.
import * as commander from "@commander-js/extra-typings";
import { HELP } from "../../shared/config/getopt.ts";
import { didYouMean } from "../../shared/text/nearest.ts";
import { Options } from "./options.ts";
import { examplesOf, flagsOf, operandsOf, type Option, type Subcommand } from "./subcommand.ts";

type Given = [name: string, value: string][];

/** Commander's own check of choices suggests none. */
function oneOf(choices: readonly string[]): (value: string) => string {
  return (value) => {
    if (choices.includes(value)) return value;
    const end = didYouMean(value, choices) || ".";
    throw new commander.InvalidArgumentError(`Allowed choices are ${choices.join(", ")}${end}`);
  };
}

function toOption(option: Option): commander.Option {
  const made: commander.Option = new commander.Option(flagsOf(option), option.help);
  made.hideHelp(option.hidden ?? false).default(option.default);
  if (option.choices) return made.choices(option.choices).argParser(oneOf(option.choices));
  return made.argParser((value) => {
    const expected = option.check?.(value);
    if (expected) throw new commander.InvalidArgumentError(expected);
  });
}

/** @param given Collects the options of this command and of those above it, as they are parsed. */
export function toCommander(
  subcommand: Subcommand<never>,
  path: string,
  given: Given = [],
): commander.CommandUnknownOpts {
  const { name, alias, summary, options = [], subcommands = [], note, group } = subcommand;
  const made: commander.CommandUnknownOpts = new commander.Command(name).description(summary)
    .helpOption(flagsOf(HELP), HELP.help).exitOverride()
    .showHelpAfterError(`Try '${path} --help'.`)
    .configureHelp({ subcommandTerm: (child) => child.name() });
  if (alias) made.alias(alias);
  if (group) made.helpGroup(`${group}:`);
  for (const option of options.filter((option) => option !== HELP)) {
    made.addOption(toOption(option));
    made.on(`option:${option.name}`, (value = "") => given.push([option.name, value]));
  }
  for (const { text, help, choices } of operandsOf(subcommand)) {
    const argument: commander.Argument = new commander.Argument(text, help);
    made.addArgument(choices ? argument.choices(choices).argParser(oneOf(choices)) : argument);
  }
  for (const child of subcommands) {
    const subcommand = toCommander(child, `${path} ${child.name}`, given);
    // A command with no options of its own takes those of its parent.
    if (!child.options && path.includes(" ")) subcommand.configureHelp({ showGlobalOptions: true });
    made.addCommand(subcommand);
  }
  if (subcommand.run) {
    made.action(async () => {
      for (const { name, default: value } of options) {
        if (value !== undefined && !given.some(([other]) => other === name)) {
          given.push([name, value]);
        }
      }
      const context = { operands: made.args, options: new Options(given) };
      Deno.exitCode = await (subcommand as Subcommand).run?.(context) ?? Deno.exitCode;
    });
  }
  const examples = examplesOf(subcommand, path).map((line) => `  ${line}`).join("\n");
  return made.addHelpText("after", `${note ? `\n${note}\n` : ""}\nExamples:\n${examples}`);
}

/** @param path The words that lead to the command, such as `bluechi ctl logs`. */
export function helpText(subcommand: Subcommand<never>, path: string): string {
  let text = "";
  toCommander({ ...subcommand, name: path, alias: undefined }, path)
    .configureOutput({ writeOut: (part) => text += part }).outputHelp();
  return text;
}
