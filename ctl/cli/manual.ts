// Manual pages, from the same command tree as --help.
import type { CommandUnknownOpts } from "@commander-js/extra-typings";
import { examplesOf } from "../examples.ts";
import { VERSION } from "../../shared/text/version.ts";

/** Gives the `--help` of a command that parses its own arguments, of which the tree knows none. */
export type OwnHelp = (name: string) => Promise<string>;

/** A page for `bluechi` and one for each of its commands, in roff, by the page's name. */
export async function manualPages(
  root: CommandUnknownOpts,
  ownHelp: OwnHelp,
): Promise<Map<string, string>> {
  const commands = visibleCommands(root);
  const others = commands.map((command) => `bluechi-${command.name()}`);
  const list = commands.map((command) => item(command.name(), command.description()));
  const overview = [".SH COMMANDS", ...list, ...details(root, ".SH")];
  const pages = new Map([[
    "bluechi",
    page("bluechi", root, [...synopsis(root), ...overview], others),
  ]]);
  for (const command of commands) {
    const name = `bluechi-${command.name()}`;
    const body = examplesOf(command).length > 0
      ? [...synopsis(command), ...details(command, ".SH"), ...subcommands(command)]
      : [".SH DESCRIPTION", ...verbatim((await ownHelp(command.name())).trimEnd().split("\n"))];
    pages.set(name, page(name, command, body, ["bluechi"]));
  }
  return pages;
}

function page(name: string, command: CommandUnknownOpts, body: string[], others: string[]): string {
  return [
    `.TH ${name.toUpperCase()} 1 "" "bluechi ${VERSION}"`,
    ".nh\n.ad l",
    `.SH NAME\n${name} \\- ${escape(command.description().split("\n")[0])}`,
    ...body,
    `.SH SEE ALSO\n${others.map((other) => `\\fB${escape(other)}\\fR(1)`).join(",\n")}\n`,
  ].join("\n");
}

function visibleCommands(command: CommandUnknownOpts): CommandUnknownOpts[] {
  return command.createHelp().visibleCommands(command).filter((child) => child.name() !== "help");
}

function usage(command: CommandUnknownOpts): string {
  return `\\fB${escape(command.createHelp().commandUsage(command))}\\fR`;
}

function synopsis(command: CommandUnknownOpts): string[] {
  return [".SH SYNOPSIS", usage(command)];
}

function subcommands(parent: CommandUnknownOpts): string[] {
  const sections = visibleCommands(parent).flatMap((command) => [
    `.SS ${escape(command.name())}`,
    usage(command),
    `.PP\n${escape(command.description())}`,
    ...details(command, ".PP\n.I"),
  ]);
  return sections.length > 0 ? [".SH COMMANDS", ...sections] : [];
}

function details(command: CommandUnknownOpts, heading: string): string[] {
  const help = command.createHelp();
  const items = [
    ...help.visibleArguments(command).map((one) => item(one.name(), help.argumentDescription(one))),
    ...help.visibleOptions(command).map((one) => item(one.flags, help.optionDescription(one))),
  ];
  const examples = examplesOf(command);
  return [
    ...items.length > 0 ? [`${heading} OPTIONS`, ...items] : [],
    ...examples.length > 0 ? [`${heading} EXAMPLES`, ...verbatim(examples)] : [],
  ];
}

function item(term: string, text: string): string {
  return `.TP\n\\fB${escape(term)}\\fR\n${escape(text)}`;
}

function verbatim(lines: readonly string[]): string[] {
  return [".nf", ...lines.map(escape), ".fi"];
}

/** Keeps dashes and quotes as they were typed, so that a command can be pasted from the page. */
function escape(text: string): string {
  return text.replaceAll("\\", "\\e").replaceAll("-", "\\-").replaceAll("'", "\\(aq")
    .replace(/^\./gm, "\\&.")
    .replace(/\P{ASCII}/gu, (character) => {
      return `\\[u${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}]`;
    });
}
