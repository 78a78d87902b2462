// Manual pages, in roff, from the same records as --help.
import { VERSION } from "../../shared/text/version.ts";
import { examplesOf, flagsOf, operandsOf, type Subcommand, visibleOptions } from "./subcommand.ts";

/** A page for `root` and one for each of its commands, by file name, such as `bluechi-ctl.1`. */
export function subcommandPages(root: Subcommand<never>): Map<string, string> {
  const { name, subcommands = [] } = root;
  const list = subcommands.map((subcommand) => item(subcommand.name, subcommand.summary));
  const overview = [
    ".SH SYNOPSIS",
    usage(root, name),
    ".SH COMMANDS",
    ...list,
    ...details(root, name, ".SH"),
  ];
  const others = subcommands.map((subcommand) => `${name}-${subcommand.name}.1`);
  return new Map([
    page(`${name}.1`, root.summary, overview, others),
    ...subcommands.map((subcommand, index) => {
      return page(
        others[index],
        subcommand.summary,
        sections(subcommand, `${name} ${subcommand.name}`),
        [
          `${name}.1`,
        ],
      );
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
  { subcommands, operands = subcommands ? "<command>" : "" }: Subcommand<never>,
  path: string,
): string {
  return `\\fB${escape(`${path} [options] ${operands}`.trimEnd())}\\fR`;
}

function sections(subcommand: Subcommand<never>, path: string): string[] {
  const children = (subcommand.subcommands ?? []).flatMap((child) => [
    `.SS ${escape(child.name)}`,
    usage(child, `${path} ${child.name}`),
    `.PP\n${escape(child.summary)}`,
    ...details(child, `${path} ${child.name}`, ".PP\n.I"),
  ]);
  return [
    ...[".SH SYNOPSIS", usage(subcommand, path)],
    ...subcommand.note ? [".SH DESCRIPTION", verbatim(subcommand.note)] : [],
    ...details(subcommand, path, ".SH"),
    ...children.length > 0 ? [".SH COMMANDS", ...children] : [],
  ];
}

function details(subcommand: Subcommand<never>, path: string, heading: string): string[] {
  const entries = [
    ...operandsOf(subcommand).filter(({ help }) => help).map((it) => ({
      ...it,
      default: undefined,
    })),
    ...visibleOptions(subcommand).map((option) => ({ ...option, name: flagsOf(option) })),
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
    verbatim(examplesOf(subcommand, path).join("\n")),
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
