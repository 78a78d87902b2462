// Manual pages, in roff, from the same records as --help.
import { VERSION } from "../../shared/text/version.ts";
import { type Command, examplesOf, flagsOf, operandsOf, visibleOptions } from "./command.ts";

/** A page for `root` and one for each of its commands, by file name, such as `bluechi-ctl.1`. */
export function commandPages(root: Command<never>): Map<string, string> {
  const { name, commands = [] } = root;
  const list = commands.map((command) => item(command.name, command.summary));
  const overview = [
    ".SH SYNOPSIS",
    usage(root, name),
    ".SH COMMANDS",
    ...list,
    ...details(root, name, ".SH"),
  ];
  const others = commands.map((command) => `${name}-${command.name}.1`);
  return new Map([
    page(`${name}.1`, root.summary, overview, others),
    ...commands.map((command, index) => {
      return page(others[index], command.summary, sections(command, `${name} ${command.name}`), [
        `${name}.1`,
      ]);
    }),
  ]);
}

/** @param file As in `bluechi.1`, and so are `others`. */
export function page(
  file: string,
  summary: string,
  body: string[],
  others: string[],
): [string, string] {
  const [name, section] = [file.slice(0, -2), file.slice(-1)];
  const references = others.map((other) =>
    `\\fB${escape(other.slice(0, -2))}\\fR(${other.slice(-1)})`
  );
  const lines = [
    `.TH ${name.toUpperCase()} ${section} "" "bluechi ${VERSION}"`,
    ".nh\n.ad l",
    `.SH NAME\n${name} \\- ${escape(summary)}`,
    ...body,
    `.SH SEE ALSO\n${references.join(",\n")}\n`,
  ];
  return [file, lines.join("\n")];
}

function usage(
  { commands, operands = commands ? "<command>" : "" }: Command<never>,
  path: string,
): string {
  return `\\fB${escape(`${path} [options] ${operands}`.trimEnd())}\\fR`;
}

function sections(command: Command<never>, path: string): string[] {
  const children = (command.commands ?? []).flatMap((child) => [
    `.SS ${escape(child.name)}`,
    usage(child, `${path} ${child.name}`),
    `.PP\n${escape(child.summary)}`,
    ...details(child, `${path} ${child.name}`, ".PP\n.I"),
  ]);
  return [
    ...[".SH SYNOPSIS", usage(command, path)],
    ...command.note ? [".SH DESCRIPTION", verbatim(command.note)] : [],
    ...details(command, path, ".SH"),
    ...children.length > 0 ? [".SH COMMANDS", ...children] : [],
  ];
}

function details(command: Command<never>, path: string, heading: string): string[] {
  const entries = [
    ...operandsOf(command).filter(({ help }) => help).map((it) => ({ ...it, default: undefined })),
    ...visibleOptions(command).map((option) => ({ ...option, name: flagsOf(option) })),
  ];
  const items = entries.map(({ name, help, choices, default: fallback }) =>
    item(
      name,
      `${help}${choices ? ` (${choices.join(", ")})` : ""}${
        fallback ? ` (default: ${fallback})` : ""
      }`,
    )
  );
  return [
    `${heading} OPTIONS`,
    ...items,
    `${heading} EXAMPLES`,
    verbatim(examplesOf(command, path).join("\n")),
  ];
}

export function item(term: string, text: string): string {
  return `.TP\n\\fB${escape(term)}\\fR\n${escape(text)}`;
}

export function verbatim(text: string): string {
  return `.nf\n${escape(text)}\n.fi`;
}

/** Keeps dashes and quotes as they were typed, so that a command can be pasted from the page. */
export function escape(text: string): string {
  return text.replaceAll("\\", "\\e").replaceAll("-", "\\-").replaceAll("'", "\\(aq")
    .replace(/^\./gm, "\\&.")
    .replace(/\P{ASCII}/gu, (character) => {
      return `\\[u${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}]`;
    });
}
